"""The main loop: 50 times a second the guards, the job, the panel and the link each get a turn."""

import time

import machine
from micropython import const

from cog_device.cog_role import CogRole
from cog_device.handler_role import HandlerRole
from cog_device.link import Link
from cog_device.panel import Panel
from cog_device.procedures.context import Context
from cog_device.runner import Runner

_TURN_MS = const(20)
_WATCHDOG_MS = const(8000)  # Writing a file can take seconds, and the motors stop without it.


class App:
    def __init__(self) -> None:
        self._context = context = Context()
        self._runner = runner = Runner(context)
        self._link = Link(context, runner)
        self._panel = Panel(context, runner)
        self._cog = CogRole(self._link.server, context, runner)
        HandlerRole(self._link.server, context, runner)

    def run(self) -> None:
        """Nothing moves until asked. However the loop ends, the motors go off and the board resets."""
        watchdog = machine.WDT(timeout=_WATCHDOG_MS)
        self._context.feed_watchdog = watchdog.feed
        try:
            self._runner.start_sensors()
            self._due_ms = time.ticks_ms()
            while not self._cog.maintenance:
                watchdog.feed()
                self._context.clock.poll()
                self._runner.step()
                self._panel.poll()
                self._serve_host()
            time.sleep_ms(100)  # For the answer to leave.
        except KeyboardInterrupt:
            self._context.rig.switch_off()
            with open("maintenance", "wb") as file:
                file.write(b"once")
        except Exception:
            self._context.rig.switch_off()
        machine.reset()

    def _serve_host(self) -> None:
        """For the rest of this turn."""
        self._due_ms = time.ticks_add(self._due_ms, _TURN_MS)
        while True:
            self._link.serve()
            left_ms = time.ticks_diff(self._due_ms, time.ticks_ms())
            if left_ms <= 0:
                self._due_ms = time.ticks_ms()
                return
            if self._runner.name or self._cog.maintenance:
                time.sleep_ms(left_ms)
                return
            if not self._link.wait(left_ms):
                return
