"""A late reply is never taken for the next reading."""

from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from statera.errors import InstrumentError
from statera.instruments.balances.mt_sics import MtSics
from statera.instruments.balances.sbi import Sbi
from statera.instruments.connection import Connection
from tests.instruments.test_balances import I4, SBI, SCALE, SICS
from tests.instruments.transcript import FakeClock, transcript

OLD, NEW = "S S 1.000 g\r\n", "S S 2.000 g\r\n"


def fails(balance, cause):
    with pytest.raises(InstrumentError, match=cause):
        balance.read()


def test_a_reply_that_comes_before_the_marker_is_dropped():
    with transcript(SICS, I4, ("S", (7, OLD)), ("I4", (3, I4[1])), ("S", NEW), I4) as connection:
        balance = MtSics(connection, SCALE)
        fails(balance, "no answer")
        assert balance.read().value_mg == 2000


def test_a_reply_that_the_marker_overtakes_voids_the_next_reading():
    steps = I4, ("S", (7, OLD)), I4, ("S", (2, NEW)), ("I4", (1, I4[1])), I4, ("S", NEW), I4
    with transcript(SICS, *steps) as connection:
        balance = MtSics(connection, SCALE)
        fails(balance, "no answer")
        fails(balance, "neither is used")
        assert balance.read().value_mg == 2000


def test_what_a_killed_run_left_on_the_line_is_dropped():
    with transcript(SICS, ("I4", "000 g\r\n", OLD, I4[1]), ("S", NEW), I4) as connection:
        assert MtSics(connection, SCALE).read().value_mg == 2000


def test_a_reading_from_the_print_key_is_dropped():
    with transcript(SICS, I4, ("S", OLD), (*I4, (9, OLD)), I4, ("S", NEW), I4) as connection:
        balance = MtSics(connection, SCALE)
        balance.read()
        connection.clock.sleep(10)
        assert balance.read().value_mg == 2000


def test_a_restart_is_noticed_behind_the_noise_of_switching_on():
    with transcript(SICS, I4, ("S", OLD), (*I4, (9, "\xff\r\n" + I4[1]))) as connection:
        balance = MtSics(connection, SCALE)
        balance.read()
        connection.clock.sleep(10)
        fails(balance, "has restarted")


def test_ctrl_c_while_waiting_leaves_no_stale_reading(monkeypatch):
    def interrupt(seconds):
        raise KeyboardInterrupt

    steps = I4, ("S", NEW), I4, ("S", (1, OLD)), ("I4", (2, I4[1])), ("S", NEW), I4
    with transcript(SICS, *steps) as connection:
        balance = MtSics(connection, SCALE)
        balance.read()
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(connection.clock, "sleep", interrupt)
            balance.read()
        assert balance.read().value_mg == 2000


def test_without_a_marker_silence_is_the_fence():
    line = SBI.model_copy(update={"queries": False})
    old, new = "+    1.000 g  \r\n", "+    2.000 g  \r\n"
    with transcript(line, ("\x1bP", (12, old)), ("\x1bP", (4, new)), ("\x1bP", new)) as connection:
        balance = Sbi(connection, SCALE, line)
        fails(balance, "no answer")
        fails(balance, "neither is used")
        assert balance.read().value_mg == 2000


def test_a_streaming_balance_is_refused_with_the_cure():
    with transcript(SICS, ("I4", I4[1], *[(n / 10, OLD) for n in range(200)])) as connection:
        fails(MtSics(connection, SCALE), "Turn off its automatic or continuous output")


class SlowBalance:
    """Answers in order, each command after its own delay or never. A reading tells which S it answers."""

    def __init__(self, clock, delays_s):
        self.clock, self.delays_s, self.coming, self.asked = clock, list(delays_s), [], 0

    def write(self, data):
        self.asked += data == b"S\r\n"
        reply = f"S S {self.asked}.000 g\r\n" if data == b"S\r\n" else I4[1]
        delay_s = self.delays_s.pop(0) if self.delays_s else 0
        if delay_s is not None:
            self.coming.append((self.clock.time_s + delay_s, reply.encode()))

    def read(self, size):
        return self.coming.pop(0)[1] if self.coming and self.coming[0][0] <= self.clock.time_s else b""


@settings(max_examples=400)
@given(
    st.lists(st.sampled_from([0, 0, 0, 0.2, 2, 4.9, 5.5, 8, 11, 17, 30, None]), max_size=16), st.floats(0, 6)
)
def test_whatever_the_delays_a_reading_answers_the_latest_question(delays_s, pause_s):
    clock = FakeClock()
    port = SlowBalance(clock, delays_s)
    balance = MtSics(Connection("Balance", SICS, lambda line: port, clock), SCALE)
    for _ in range(20):
        with suppress(InstrumentError):
            assert balance.read().value_mg == 1000 * port.asked
        clock.sleep(pause_s)
    clock.sleep(60)
    with suppress(InstrumentError):
        balance.read()
    assert balance.read().value_mg == 1000 * port.asked
