"""The main loop: 50 times a second the guards, the job, the panel and the link each get a turn."""

import gc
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
_WATCHDOG_MS = const(4000)


class App:
    def __init__(self) -> None:
        gc.collect()
        self._context = context = Context()
        self._runner = runner = Runner(context)
        self._link = Link(context, runner)
        self._panel = Panel(context, runner)
        self._cog = CogRole(self._link.server, context, runner)
        HandlerRole(self._link.server, context, runner)

    def run(self) -> None:
        """Nothing moves until it is asked for. However the loop ends, the motors go off and the board resets."""
        watchdog = machine.WDT(timeout=_WATCHDOG_MS)
        try:
            self._runner.start_sensors()
            due_ms = time.ticks_ms()
            while not self._cog.maintenance:
                watchdog.feed()
                self._context.clock.poll()
                self._runner.step()
                self._panel.poll()
                due_ms = self._serve_until(time.ticks_add(due_ms, _TURN_MS))
            time.sleep_ms(100)  # For the answer to leave.
        except KeyboardInterrupt:
            self._context.rig.switch_off()
            with open("maintenance", "wb") as file:
                file.write(b"once")
        except Exception:
            self._context.rig.switch_off()
        machine.reset()

    def _serve_until(self, due_ms: int) -> int:
        """Serve the host for the rest of this turn, and return when the next one begins."""
        while True:
            self._link.serve()
            left_ms = time.ticks_diff(due_ms, time.ticks_ms())
            if left_ms <= 0:
                return time.ticks_ms()
            if self._runner.name or self._cog.maintenance:
                time.sleep_ms(left_ms)
                return due_ms
            if not self._link.wait(left_ms):
                return due_ms
