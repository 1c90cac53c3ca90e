"""MicroPython's raw REPL on standard input and output, for a virtual Pico whose firmware is not running.

This is a script for MicroPython or CPython, started in the folder that stands for the flash memory.
It ends with status RESET when the code that it runs resets the machine.
"""

import errno
import os
import sys

RESET = 20
_BANNER = b"raw REPL; CTRL-B to exit\r\n>"
_WINDOW = 4096


class _Machine:
    def reset(self) -> None:
        sys.exit(RESET)


class _Os:
    """The part of a Pico's `os` that copying files needs."""

    def __init__(self, release: str) -> None:
        self._release = release
        for name in ("listdir", "mkdir", "remove", "rename", "rmdir", "stat"):
            setattr(self, name, getattr(os, name))

    def uname(self) -> "tuple[str, ...]":
        return "rp2", "rp2", self._release, "v" + self._release, "Virtual Pico"


def _read() -> bytes:
    return sys.stdin.buffer.read(1) or sys.exit(0)


def _write(data: bytes) -> None:
    sys.stdout.buffer.write(data)


def _read_paste() -> bytearray:
    """Raw-paste mode: the host may send one window of bytes for each 0x01 that it gets."""
    _write(b"R\x01" + _WINDOW.to_bytes(2, "little"))
    code = bytearray()
    while (byte := _read()) != b"\x04":
        code.extend(byte)
        if len(code) % _WINDOW == 1:  # An early grant also spares the host a delayed TCP acknowledgement.
            _write(b"\x01")
    _write(b"\x04")
    return code


def _run(code: bytearray, names: "dict[str, object]") -> None:
    fault = ""
    try:
        exec(bytes(code).decode(), names)
    except OSError as error:
        fault = f"OSError: [Errno {error.args[0]}] {errno.errorcode.get(error.args[0], '')}\r\n"
    except Exception as error:
        fault = repr(error) + "\r\n"
    _write(b"\x04" + fault.encode() + b"\x04>")


def _serve() -> None:
    raw, code = False, bytearray()
    names: dict[str, object] = {}
    while True:
        byte = _read()
        if byte not in (b"\x01", b"\x02", b"\x03", b"\x04"):
            code.extend(byte)
            continue
        if byte == b"\x01" and raw and code == b"\x05A":
            _run(_read_paste(), names)
        elif byte in (b"\x01", b"\x02"):
            raw = byte == b"\x01"
            _write(_BANNER if raw else b"\r\n>>> ")
        elif byte == b"\x04" and raw and code:
            _write(b"OK")
            _run(code, names)
        elif byte == b"\x04" and raw:
            names = {}
            _write(b"OK\r\nMPY: soft reboot\r\n" + _BANNER)
        code = bytearray()


if __name__ == "__main__":
    sys.path.pop(0)  # The simulators beside this script are not the board's to import.
    for module in ("binascii", "hashlib", "json"):  # CPython's own need the real `os`.
        __import__(module)
    sys.modules.update({"machine": _Machine(), "os": _Os(sys.argv[1])})  # type: ignore[dict-item]
    _serve()
