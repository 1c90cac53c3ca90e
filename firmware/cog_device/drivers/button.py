"""A push button to ground, debounced by polling every 20 ms."""

from machine import Pin


class Button:
    """`held` is the number of polls for which it has been down."""

    def __init__(self, pin: Pin) -> None:
        self.held = 0
        self._pin = pin
        self._released = 0

    def poll(self) -> bool:
        """True once for each press. A button that is down at power-up must be let go first."""
        if self._pin.value():
            self.held = 0
            self._released = min(self._released + 1, 2)
            return False
        self.held += 1
        if self.held != 2:
            return False
        fresh, self._released = self._released == 2, 0
        return fresh
