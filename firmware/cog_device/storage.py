"""Files that survive a power cut at any moment: written under another name, and then renamed."""

import json
import os

from cog_device import faults
from cog_device.faults import Fault

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

FORMAT = 1
FOLDER = "data"
_NO_SUCH_FILE = 2


def write(name: str, content: bytes) -> None:
    """The rename stays within a folder: cut short between two, it can hide other files on littlefs."""
    path = FOLDER + "/" + name
    try:
        for folder in (FOLDER, FOLDER + "/results"):
            if not _exists(folder):
                os.mkdir(folder)
        with open(path + ".new", "wb") as file:
            file.write(content)
        os.rename(path + ".new", path)
    except OSError:
        raise Fault(faults.STORAGE_FAILED, "Cannot write %s. Collect and erase old results." % name)


def read(name: str) -> "bytes | None":
    """None if there is no such file; ValueError if it cannot be read."""
    try:
        with open(FOLDER + "/" + name, "rb") as file:
            return file.read()
    except OSError as error:
        if error.args[0] == _NO_SUCH_FILE:
            return None
        raise ValueError(name)


def save(name: str, record: "dict[str, Any]") -> None:
    write(name + ".json", json.dumps(dict(record, format=FORMAT)).encode())


def load(name: str) -> "dict[str, Any] | None":
    """None if nothing was saved; ValueError if it is damaged, or in a format that is not known."""
    content = read(name + ".json")
    if content is None:
        return None
    record = json.loads(content.decode())
    if not isinstance(record, dict) or record.pop("format", None) != FORMAT:
        raise ValueError(name)
    return record


def names(folder: str) -> "Iterable[str]":
    path = FOLDER + "/" + folder
    return (entry[0] for entry in os.ilistdir(path)) if _exists(path) else ()


def remove(name: str) -> None:
    os.remove(FOLDER + "/" + name)


def _exists(path: str) -> bool:
    try:
        os.stat(path)
    except OSError:
        return False
    return True
