"""Numbers that a person types in."""

import re
from collections.abc import Callable
from typing import TypeVar

from statera.errors import InstrumentError
from statera.instruments.dialogue import shown
from statera.instruments.roles import Ask

Value = TypeVar("Value")

_TRIES = 5
_NUMBER_AND_UNIT = re.compile(r"([-+]?) *([0-9]{0,10}[.,][0-9]{1,12}|[0-9]{1,10}) *([^\W\d]\S*|[%°]\S*)?")


def ask_number(ask: Ask, prompt: str, accept: Callable[[str, str, str], Value]) -> Value:
    """Ask until `accept(number, unit or "", line)` takes the answer. A comma is a decimal separator."""
    complaint = ""
    for _ in range(_TRIES):
        line = ask(complaint + prompt).strip()
        found = _NUMBER_AND_UNIT.fullmatch(line.replace("−", "-"))
        if found is None:
            complaint = f"{shown(line)} is not a number; leave out any thousands separator.\n"
            continue
        try:
            return accept(found[1] + found[2].replace(",", "."), found[3] or "", line)
        except InstrumentError as error:
            complaint = f"{error}\n"
    raise InstrumentError(f"No usable answer in {_TRIES} tries. {complaint.strip()}")
