"""What a check finds in a script, gathered so that all of it is reported at once."""

from dataclasses import dataclass, field

from statera.errors import InputError

_MAX_SHOWN = 100


@dataclass
class Findings:
    """Errors and warnings about the script `source`. Line 0 stands for the script as a whole."""

    source: str
    errors: list[tuple[int, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def error(self, line: int, problem: str) -> None:
        self.errors.append((line, f"{self.where(line)}: {problem}"))

    def where(self, line: int) -> str:
        return f"{self.source} line {line}" if line else self.source

    def raise_errors(self) -> None:
        messages = list(
            dict.fromkeys(message for _, message in sorted(self.errors, key=lambda each: each[0]))
        )
        if len(messages) > _MAX_SHOWN:
            messages[_MAX_SHOWN:] = [f"{self.source}: and {len(messages) - _MAX_SHOWN} more."]
        if messages:
            raise InputError("\n".join(messages))
