"""Frozen dataclasses to JSON text and back, with every float exact.

Field names are part of the stored format. A field added later needs a default, so that old records open.
"""

import dataclasses
import json
from datetime import date
from functools import cache
from typing import Any, TypeVar, cast

import numpy as np
from pydantic import ConfigDict, TypeAdapter, ValidationError

from statera.errors import StateraError

T = TypeVar("T")
_ARRAY = "$array"


def encode(value: object) -> str:
    return json.dumps(value, default=_plain, separators=(",", ":"))


def decode(kind: type[T], text: str) -> T:
    """Rebuild what `encode` was given. A field that `kind` lacks is refused, not dropped."""
    try:
        plain = json.loads(text, object_hook=_array)
        return cast(T, _adapter(cast(Any, kind)).validate_python([plain])[0])
    except (ValidationError, json.JSONDecodeError) as error:
        raise StateraError(
            f"A stored record cannot be read; it is damaged, or from a newer Statera. {error}"
        ) from error


def _plain(value: object) -> object:
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, np.ndarray):
        return {_ARRAY: value.tolist()}
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, set | frozenset):
        return sorted(value)
    raise TypeError(f"{type(value).__name__} cannot be stored")


def _array(fields: dict[str, Any]) -> object:
    return np.array(fields[_ARRAY], dtype=float) if isinstance(fields.get(_ARRAY), list) else fields


@cache
def _adapter(kind: Any) -> TypeAdapter[list[Any]]:
    # Pydantic applies a configuration to plain dataclasses only when they lie inside a container.
    return TypeAdapter(list[kind], config=ConfigDict(arbitrary_types_allowed=True, extra="forbid"))
