"""A person who moves the weights, following prompts."""

from collections.abc import Mapping, Sequence

from statera.instruments.roles import Ask, HandlerState


class Person:
    """Each prompt says how things must be afterwards, so following one twice does no harm."""

    def __init__(self, ask: Ask, comparator_at: Mapping[str, str]) -> None:
        self._ask = ask
        self._comparator_at = comparator_at
        self._on_pan: tuple[str, ...] = ()
        self._away: tuple[str, ...] = ()
        self._known_tidy = False

    def identify(self) -> str:
        return "A person following prompts"

    def state(self) -> HandlerState:
        """What was last asked for. Nobody knows more than that after a restart."""
        return HandlerState(self._on_pan, self._away, None)

    def gather(self, a: Sequence[str], b: Sequence[str]) -> None:
        self.put_back()
        self._away, self._known_tidy = (*a, *b), False
        self._prompt(f"{self._where(a)}: get {' + '.join(a)} and {' + '.join(b)} ready")

    def load(self, places: Sequence[str]) -> None:
        self._known_tidy = False
        again = " again" if tuple(places) == self._on_pan else ""
        self._prompt(f"{self._where(places)}: clear the pan and put {' + '.join(places)} on it{again}")
        self._on_pan = tuple(places)

    def put_back(self) -> None:
        if not self._known_tidy:
            self._prompt("See that every weight is in its place")
        self._on_pan, self._away, self._known_tidy = (), (), True

    def transfer(self, source: str, target: str) -> None:
        self._prompt(f"Move the weight from {source} to {target}, unless you already have")

    def _where(self, places: Sequence[str]) -> str:
        return f"Comparator {self._comparator_at[places[0]]}"

    def _prompt(self, task: str) -> None:
        self._ask(f"{task}, then press Enter.")
