"""A motor with a home switch, limits to its travel, and backlash."""

from machine import Pin

from cog_device import faults
from cog_device.drivers.stepper import Stepper
from cog_device.faults import Fault

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    Task = Generator[None, None, None]

_CREEP_SPEED = 1 / 16
_RETREATS = 4


class Axis:
    """Positions are in steps. `travel` is the lowest and the highest, or None for an axis that goes round."""

    def __init__(self, name: str, stepper: Stepper, switch: Pin, travel: "tuple[int, int] | None") -> None:
        self.name = name
        self.stepper = stepper
        self.homed = False
        self._switch = switch
        self._travel = travel
        self._taken_up = False

    def at_switch(self) -> bool:
        return not self._switch.value()

    def check(self, target: int) -> None:
        if self.homed and self._travel and not self._travel[0] <= target <= self._travel[1]:
            raise Fault(faults.LIMIT, "That is beyond the travel of %s. Level the bench." % self.name)

    def go(self, target: int, take_up: int = 0) -> "Task":
        """With `take_up`, always arrive from that far below, so that the backlash lies on the same side."""
        self.check(target)
        if take_up and (target < self.stepper.position or not self._taken_up):
            yield from self._run(target - take_up - self.stepper.position)
        yield from self._run(target - self.stepper.position)
        self._taken_up = take_up > 0

    def home(self, reach: int, retreat: int, switch_at: int) -> "Task":
        """Find the switch within `reach` (which is signed), back off, and creep up to it again."""
        self.homed = False
        stepper = self.stepper
        back = -retreat if reach > 0 else retreat
        found = yield from self._seek(reach, 1.0)
        for count in range(1, _RETREATS + 1):
            yield from self._run(found + count * back - stepper.position)
            if not self.at_switch():
                break
        else:
            yield from self._run(found - stepper.position)
            raise self._fault("does not open. Check it for a short circuit, and the motor")
        found = yield from self._seek(-3 * back, _CREEP_SPEED)
        stepper.position += switch_at - found
        self.homed = True

    def _run(self, steps: int) -> "Task":
        self._taken_up = False
        self.stepper.move(steps)
        while self.stepper.moving:
            yield

    def _seek(self, steps: int, speed: float) -> "Generator[None, None, int]":
        stepper = self.stepper
        if not self.at_switch():
            stepper.move(steps, speed)
        while not self.at_switch():
            if not stepper.moving:
                raise self._fault("was not found. Check the switch, its wire and the motor")
            yield
        found = stepper.position
        stepper.stop()
        while stepper.moving:
            yield
        return found

    def _fault(self, what: str) -> Fault:
        return Fault(faults.HOME_SWITCH, "The home switch of %s %s." % (self.name, what))


def together(first: "Task", second: "Task") -> "Task":
    running = [first, second]
    while running:
        for task in tuple(running):
            try:
                next(task)
            except StopIteration:
                running.remove(task)
        yield
