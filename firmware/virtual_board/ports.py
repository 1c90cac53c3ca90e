"""The board's two loopback TCP ports: its USB serial line, and the test bench's control line."""

import os
import socket
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

if sys.implementation.name == "micropython":
    from select import POLLIN, poll

    def readable(sockets: "list[Any]", block: bool) -> "list[Any]":
        poller = poll()
        for each in sockets:
            poller.register(each, POLLIN)
        return [event[0] for event in poller.poll(-1 if block else 0)]

else:
    from select import select

    def readable(sockets: "list[Any]", block: bool) -> "list[Any]":
        return select(sockets, [], [], None if block else 0)[0]  # type: ignore[arg-type]


_TCP, _NO_DELAY = 6, 1


class Port:
    """Listens for one client at a time. A new client takes the place of the old one."""

    def __init__(self) -> None:
        self.listener, self.number = _listen()
        self.client: Any = None
        self.received = b""
        self.closed = False  # Whether a client has come and gone.

    def sockets(self) -> "list[Any]":
        return [self.client, self.listener] if self.client else [self.listener]

    def serve(self, ready: "list[Any]") -> None:
        if self.client in ready:
            try:
                data = self.client.recv(512)
            except OSError:
                data = b""
            self.received += data
            if not data:
                self.drop()
        elif self.listener in ready:
            self.drop()
            self.client = self.listener.accept()[0]
            self.client.setsockopt(_TCP, _NO_DELAY, 1)

    def send(self, data: bytes) -> None:
        try:
            while data and self.client:
                data = data[self.client.send(data) :]
        except OSError:
            self.drop()

    def drop(self) -> None:
        if self.client:
            self.client.close()
            self.client, self.closed = None, True


def _listen() -> "tuple[Any, int]":
    """MicroPython cannot ask which port the system chose, so draw ports until one is free."""
    for _ in range(100):
        number = 20000 + int.from_bytes(os.urandom(2), "big") % 12000
        listener = socket.socket()
        try:
            listener.bind(socket.getaddrinfo("127.0.0.1", number, socket.AF_INET)[0][-1])
            listener.listen(4)
            return listener, number
        except OSError:
            listener.close()
    raise OSError("No loopback port is free.")
