"""The examples that ship with Statera, copied to where a user can open them."""

import shutil
from pathlib import Path

from statera.errors import InputError
from statera.resources import EXAMPLES


def copy_examples(folder: Path) -> None:
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise InputError(f"{folder} exists already, and nothing in it is overwritten. Name a new folder.")
    # The contents alone: an installed file may be write-protected, and its copy is there to be edited.
    shutil.copytree(EXAMPLES, folder, copy_function=shutil.copyfile, dirs_exist_ok=True)
