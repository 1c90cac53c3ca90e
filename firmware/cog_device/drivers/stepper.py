"""A step/dir motor driver, such as the TMC2209, with linear ramps.

Only 100 ms of pulses are ever queued. If the firmware hangs, the motor stops by itself.
"""

import math

import rp2
from machine import Pin
from micropython import const

from cog_device.drivers.pulses import CLOCK_HZ, COUNT_BITS, LOOP_CYCLES, pulse_train

_TRAIN_S = 0.025
_QUEUE = const(4)  # The depth of the PIO's FIFOs.


class Stepper:
    """`position` counts the steps that are done. `starved` is set if the pulses ran out at speed."""

    def __init__(self, number: int, step: Pin, direction: Pin, top_hz: float, ramp_s: float) -> None:
        self.position = 0
        self.moving = False
        self.starved = False
        self._direction = direction
        self._top_hz = self._cruise_hz = top_hz
        self._hz_per_s = top_hz / ramp_s
        self._jump_hz = self._hz_per_s * _TRAIN_S
        self._rate_hz = 0.0
        self._sign = 1
        self._left = 0
        self._queued: list[int] = []
        self._machine = rp2.StateMachine(number, pulse_train, freq=CLOCK_HZ, set_base=step)
        self._machine.active(1)

    def move(self, steps: int, speed: float = 1.0) -> None:
        """Start a move from rest. `speed` is a share of the top speed, which nothing can exceed."""
        if self.moving:
            raise RuntimeError("The motor is still moving.")
        self._sign = 1 if steps > 0 else -1
        self._direction.value(steps > 0)
        self._left = abs(steps)
        self._cruise_hz = self._top_hz * min(speed, 1.0)
        self._rate_hz = 0.0
        self.moving = steps != 0

    def stop(self) -> None:
        """Brake on the ramp, which keeps the position and does not jolt the load."""
        braking = self._rate_hz * (self._rate_hz - self._jump_hz) / (2 * self._hz_per_s)
        self._left = min(self._left, max(0, int(braking)))

    def service(self) -> None:
        """Call at least every 50 ms while moving."""
        queued = self._queued
        for _ in range(self._machine.rx_fifo()):
            self._machine.get()
            self.position += self._sign * queued.pop(0)
        if self._left and not queued and self._rate_hz > self._jump_hz:
            self.starved = True
            self._left = 0
        while self._left and len(queued) < _QUEUE:
            queued.append(self._queue_train())
        self.moving = bool(queued)

    def _queue_train(self) -> int:
        half_jump = self._jump_hz / 2
        can_brake_hz = math.sqrt(2 * self._hz_per_s * self._left + half_jump * half_jump) - half_jump
        self._rate_hz = min(self._rate_hz + self._jump_hz, self._cruise_hz, max(can_brake_hz, half_jump))
        steps = min(self._left, int(self._rate_hz * _TRAIN_S) + 1)
        self._left -= steps
        delay = math.ceil(CLOCK_HZ / self._rate_hz) - LOOP_CYCLES
        self._machine.put(delay << COUNT_BITS | steps - 1)
        return steps
