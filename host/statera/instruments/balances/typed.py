"""A balance without an interface: a person reads it and types the value in."""

from statera.instruments.balances.readings import Scale
from statera.instruments.roles import Ask, Indication
from statera.instruments.typing_in import ask_number


class TypedReadings:
    """Asks for each reading. All the display's digits are wanted, so that a dropped one is noticed."""

    def __init__(self, ask: Ask, scale: Scale) -> None:
        self._ask = ask
        self._scale = scale

    def identify(self) -> str:
        return "Readings typed in"

    def read(self) -> Indication:
        scale = self._scale
        prompt = f"{scale.name}: type the stable reading in {scale.unit}:"
        return ask_number(
            self._ask, prompt, lambda number, unit, line: scale.indication(number, unit or scale.unit, line)
        )
