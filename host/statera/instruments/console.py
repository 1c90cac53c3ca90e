"""The person at the keyboard."""

import sys

from statera.errors import InstrumentError


def ask_at_console(prompt: str) -> str:
    """Prompt on standard error, which leaves standard output to `--json`."""
    print(f"\n{prompt} ", end="", file=sys.stderr, flush=True)
    line = sys.stdin.readline() if sys.stdin else ""
    if not line:
        raise InstrumentError(f"Nobody is at the keyboard to answer this: {prompt} Run it in a terminal.")
    return line.strip()
