"""The USB serial line, with the protocol's server on it."""

import select
import sys
import time
from binascii import hexlify

import machine

from cog_device.procedures.context import Context
from cog_device.runner import Runner
from cog_device.version import VERSION
from shared_protocol import messages
from shared_protocol.errors import ProtocolError
from shared_protocol.server import Server

_BYTES_AT_ONCE = 64  # So that a talkative host cannot hold up the ADCs or the motors.
_USB_FRAME_NUMBER = 0x50110048  # The register SOF_RD of both the RP2040 and the RP2350.


class Link:
    def __init__(self, context: Context, runner: Runner) -> None:
        serial = hexlify(machine.unique_id()).decode() or "simulated"
        self.server = Server(
            self._write, {"device": "Statera CoG device", "version": VERSION, "serial": serial}
        )
        self._answering = False
        self._input, self._output = select.poll(), select.poll()
        self._input.register(sys.stdin, select.POLLIN)
        self._output.register(sys.stdout, select.POLLOUT)
        self.server.add(messages.STOP, lambda _: runner.stop("the host"))
        context.on_progress.append(self.server.progress)
        context.on_event = self.server.event
        runner.on_end.append(self._ended)

    def wait(self, timeout_ms: int) -> bool:
        """Whether the host has sent something, now or within the time."""
        return bool(self._input.poll(timeout_ms))

    def serve(self) -> None:
        self._answering = True
        for _ in range(_BYTES_AT_ONCE):
            if not self.wait(0):
                break
            self.server.feed(sys.stdin.buffer.read(1))
        self._answering = False

    def _write(self, frame: bytes) -> None:
        """A write would block if nobody reads. The frame is dropped then: a host asks again for an answer."""
        if self._output.poll(0) and (self._answering or _bus_is_awake()):
            sys.stdout.buffer.write(frame)

    def _ended(self, result: object, error: "ProtocolError | None") -> None:
        if error:
            self.server.fail(error.code, error.message)
        else:
            self.server.finish(result)


def _bus_is_awake() -> bool:
    """Whether the PC still starts a USB frame each millisecond.

    If the cable is pulled or the PC sleeps while the port is open, MicroPython still calls the line writable,
    and a write that overfills its buffer hangs (github.com/micropython/micropython/issues/16713).
    """
    number = machine.mem32[_USB_FRAME_NUMBER]
    for _ in range(25):
        if machine.mem32[_USB_FRAME_NUMBER] != number:
            return True
        time.sleep_us(100)
    return False
