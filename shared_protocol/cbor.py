"""The part of CBOR (RFC 8949) that the link uses, with bounds that a microcontroller can afford.

Integers of up to 64 bits, floats, booleans, null, bytes, text, arrays and maps with text keys. No tags and
no indefinite lengths. Whatever is outside that raises ValueError.
"""

import struct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MAX_DEPTH = 8  # Arrays and maps inside each other.
MAX_ITEMS = 256  # In one decoded message, keys included.

_SIMPLE = (False, True, None)


def dumps(value: object) -> bytes:
    """Encode a value. A float takes single precision where that loses nothing."""
    out = bytearray()
    _write(out, value, MAX_DEPTH)
    return bytes(out)


def loads(data: bytes) -> "Any":
    """Decode exactly one value. No length that the data claims is allocated before it is seen to be there."""
    reader = _Reader(data)
    value = reader.item(MAX_DEPTH)
    if reader.at != len(data):
        raise ValueError("trailing bytes")
    return value


def _write(out: bytearray, value: object, depth: int) -> None:
    if value is None or isinstance(value, bool):
        out.append(0xF4 + _SIMPLE.index(value))
    elif isinstance(value, int):
        _write_head(out, 0x20 if value < 0 else 0, ~value if value < 0 else value)
    elif isinstance(value, float):
        single = not abs(value) > 3.4e38 and struct.unpack(">f", struct.pack(">f", value))[0] == value
        out.extend(struct.pack(">Bf", 0xFA, value) if single else struct.pack(">Bd", 0xFB, value))
    elif isinstance(value, (str, bytes, bytearray)):
        data = value.encode() if isinstance(value, str) else value
        _write_head(out, 0x60 if isinstance(value, str) else 0x40, len(data))
        out.extend(data)
    elif depth and isinstance(value, (list, tuple)):
        _write_head(out, 0x80, len(value))
        for item in value:
            _write(out, item, depth - 1)
    elif depth and isinstance(value, dict):
        _write_head(out, 0xA0, len(value))
        for key in value:
            if not isinstance(key, str):
                raise ValueError("key is not text")
            _write(out, key, 0)
            _write(out, value[key], depth - 1)
    else:
        raise ValueError("unsupported type, or too deep")


def _write_head(out: bytearray, major: int, number: int) -> None:
    if number < 24:
        out.append(major | number)
        return
    for power in range(4):
        size = 1 << power
        # Two half shifts, because a shift by the word size is undefined for MicroPython's small integers.
        if not number >> 4 * size >> 4 * size:
            out.append(major | 24 + power)
            out.extend(number.to_bytes(size, "big"))
            return
    raise ValueError("integer too large")


def _half_float(bits: int) -> float:
    exponent, fraction = bits >> 10 & 31, bits & 1023
    if exponent == 31:
        size = float("nan" if fraction else "inf")
    else:
        size = (fraction + 1024 if exponent else fraction * 2) * 2.0 ** (exponent - 25)
    return -size if bits >> 15 else size


def _text(data: bytes) -> str:
    text = data.decode()
    if len(text) < len(data):  # MicroPython lets overlong forms and surrogates through; a host would not.
        points = [ord(character) for character in text]
        if "".join([chr(point) for point in points if point >> 11 != 27]) != text:
            raise ValueError("bad UTF-8")
    return text


class _Reader:
    def __init__(self, data: bytes) -> None:
        self.data = data
        self.at = 0
        self.items = 0

    def skip(self, size: int) -> int:
        if size > len(self.data) - self.at:
            raise ValueError("truncated")
        self.at += size
        return self.at - size

    def take(self, size: int) -> bytes:
        return self.data[self.skip(size) : self.at]

    def item(self, depth: int) -> "Any":
        self.items += 1
        head = self.data[self.skip(1)]
        major, number = head >> 5, head & 31
        if number > 27 or major == 6 or self.items > MAX_ITEMS:
            raise ValueError("tag, indefinite length or too many items")
        if major == 7:
            return self.simple(number)
        if number > 23:
            number = int.from_bytes(self.take(1 << number - 24), "big")
        if major < 2:
            return ~number if major else number
        if major < 4:
            return self.take(number) if major == 2 else _text(self.take(number))
        if not depth or self.items + number > MAX_ITEMS:
            raise ValueError("too deep or too many items")
        return self.array(number, depth - 1) if major == 4 else self.map(number, depth - 1)

    def array(self, size: int, depth: int) -> "list[Any]":
        return [self.item(depth) for _ in range(size)]

    def map(self, size: int, depth: int) -> "dict[str, Any]":
        pairs: dict[str, Any] = {}
        for _ in range(size):
            key = self.item(0)
            if not isinstance(key, str) or key in pairs:
                raise ValueError("key is repeated or not text")
            pairs[key] = self.item(depth)
        return pairs

    def simple(self, number: int) -> "Any":
        if 20 <= number <= 22:
            return _SIMPLE[number - 20]
        if number < 25:
            raise ValueError("unsupported simple value")
        data = self.take(1 << number - 24)
        if number == 25:
            return _half_float(data[0] << 8 | data[1])
        return struct.unpack(">f" if number == 26 else ">d", data)[0]
