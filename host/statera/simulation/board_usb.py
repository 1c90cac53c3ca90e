"""A virtual Pico as its USB port shows it: the firmware while main.py runs, and otherwise the REPL."""

import socket
import subprocess
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Self

from statera.simulation import board_repl
from statera.simulation.board import LOOPBACK, FirmwareEnded, VirtualBoard, board_in, interpreter, start_apart

_POLL_S = 0.05


class VirtualPico:
    """The board that lives in `folder`, on one loopback `url` that outlasts its resets, ready to be flashed.

    A new one holds MicroPython `release` and nothing else. As on USB, a reset drops the connection.
    """

    def __init__(self, folder: Path, seed: int | None = None, release: str = "1.29.0") -> None:
        self.flash, self._seed = board_in(folder, seed)
        self._release = release
        self._firmware: VirtualBoard | None = None
        self._client: socket.socket | None = None
        self._powered = True
        self._boot()
        self._listener = socket.create_server((LOOPBACK, 0))
        self._listener.settimeout(_POLL_S)
        self.url = f"socket://{LOOPBACK}:{self._listener.getsockname()[1]}"
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Cut the power."""
        self._powered = False
        if client := self._client:
            _hang_up(client)
        self._thread.join()
        self._listener.close()
        self._halt()

    def _halt(self) -> None:
        if self._firmware:
            self._firmware.close()
        self._firmware = None

    def _boot(self) -> None:
        self._halt()
        if (self.flash / "main.py").exists():
            with suppress(FirmwareEnded):
                self._firmware = VirtualBoard(self.flash, self._seed)

    def _serve(self) -> None:
        while self._powered:
            with suppress(OSError), self._listener.accept()[0] as client:
                client.settimeout(None)
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._client = client
                if self._firmware and self._firmware.running:
                    _connect_firmware(client, self._firmware)
                elif self._powered and self._connect_repl(client) == board_repl.RESET:
                    self._boot()

    def _connect_repl(self, client: socket.socket) -> int:
        command = [*interpreter(), board_repl.__file__, self._release]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        with start_apart(command, cwd=self.flash, bufsize=0, **pipes) as repl:
            assert repl.stdin and repl.stdout
            _bridge(client, repl.stdout.read, repl.stdin.write, repl.stdin.close)
        return repl.returncode


def _connect_firmware(client: socket.socket, firmware: VirtualBoard) -> None:
    with socket.create_connection((LOOPBACK, firmware.port)) as serial:
        _bridge(client, serial.recv, serial.sendall, lambda: _hang_up(serial))


def _bridge(
    client: socket.socket,
    read: Callable[[int], bytes],
    write: Callable[[bytes], object],
    end: Callable[[], None],
) -> None:
    """Carry bytes both ways until either side ends, and then end the other."""
    inward = threading.Thread(target=_pump, args=(client.recv, write, end), daemon=True)
    inward.start()
    _pump(read, lambda data: _send(client, data), lambda: _hang_up(client))
    inward.join()


def _pump(read: Callable[[int], bytes], write: Callable[[bytes], object], end: Callable[[], None]) -> None:
    with suppress(OSError):
        while data := read(4096):
            write(data)
    with suppress(OSError):
        end()


def _send(client: socket.socket, data: bytes) -> None:
    with suppress(OSError):  # A board does not mind that nobody listens.
        client.sendall(data)


def _hang_up(connection: socket.socket) -> None:
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)
