import io
import os
import select
import sys

import pytest

from statera.errors import InstrumentError
from statera.instruments.console import ask_at_console


@pytest.mark.skipif(sys.platform == "win32", reason="the test types at a pseudo-terminal")
def test_a_key_pressed_before_the_prompt_does_not_answer_it(monkeypatch):
    keyboard, terminal = os.openpty()

    class Screen(io.StringIO):
        def flush(self):
            os.write(keyboard, b"after\n")

    with open(terminal, encoding="utf-8") as stdin:
        os.write(keyboard, b"before\n")
        select.select([stdin], [], [])
        monkeypatch.setattr(sys, "stdin", stdin)
        monkeypatch.setattr(sys, "stderr", Screen())
        assert ask_at_console("Load A1, then press Enter.") == "after"
    os.close(keyboard)


def test_answers_may_come_from_a_pipe_until_it_ends(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("1.5\n"))
    assert ask_at_console("Reading:") == "1.5"
    with pytest.raises(InstrumentError, match="Nobody is at the keyboard"):
        ask_at_console("Reading:")
