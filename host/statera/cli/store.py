"""`statera backup`."""

from pathlib import Path
from typing import Annotated

import typer

from statera.cli.common import JsonFlag, StoreOption, out, print_json
from statera.resources import DEFAULT_STORE

app = typer.Typer()


@app.command()
def backup(
    target: Annotated[Path, typer.Argument(help="The new file.")],
    store: StoreOption = DEFAULT_STORE,
    as_json: JsonFlag = False,
) -> None:
    """Copy the store to one verified file, also while a campaign runs."""
    from statera.store.database import Store

    with Store(store) as opened:
        opened.backup(target)
    if as_json:
        print_json({"backup": str(target)})
    else:
        out.print(f"Copied {store} to {target}, and checked the copy.")
