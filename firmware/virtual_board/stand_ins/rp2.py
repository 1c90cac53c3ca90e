"""`rp2`: assembles a PIO program and runs it, for the instructions that a pulse generator needs."""

from virtual_board.board import STEP_PINS, Board
from virtual_board.stand_ins.machine import Pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    Program = list[tuple[Any, ...]]

board: Board = None  # type: ignore[assignment]  # Set before the firmware boots.

_FIFO_DEPTH = 4
_CALL_US = 10
_OPERANDS = ("x", "y", "osr", "pins", "x_dec", "y_dec", "block", "noblock")


class PIO:
    OUT_LOW, SHIFT_LEFT, SHIFT_RIGHT = 2, 0, 1


def asm_pio(*, set_init: int, out_shiftdir: int) -> "Callable[[Any], Program]":
    if (set_init, out_shiftdir) != (PIO.OUT_LOW, PIO.SHIFT_RIGHT):
        raise ValueError("only a low pin and a right shift are modelled")
    return _assemble


def _assemble(source: "Any") -> "Program":
    """Like the real assembler, call the function with the instructions in place of its globals."""
    program: Program = []
    labels: dict[str, int] = {}

    def instruction(name: str) -> "Callable[..., None]":
        return lambda first=None, second=None: program.append((name, first, second))

    scope = source.__globals__
    saved = dict(scope)
    scope.clear()
    scope.update({name: name for name in _OPERANDS})
    scope.update({name: instruction(name) for name in ("pull", "push", "out", "mov", "set", "jmp")})
    scope["label"] = lambda name: labels.update({name: len(program)})
    source()
    scope.clear()
    scope.update(saved)
    return [(name, a[0], labels[b]) if name == "jmp" else (name, a, b) for name, a, b in program]


class StateMachine:
    """Runs its program once for each word, ahead of time, and hands the pulses to the motor."""

    def __init__(self, number: int, program: "Program", *, freq: int, set_base: Pin) -> None:
        if freq != 1_000_000 or program[0][:2] != ("pull", "block") or program[-1][0] != "push":
            raise ValueError("only a program from pull to push at 1 MHz is modelled")
        self._program = program
        self._motor = board.rig.motors[STEP_PINS.index(set_base.number)]
        self._active = False
        self._ends_us: list[int] = []

    def active(self, value: int) -> None:
        self._active = bool(value)

    def put(self, word: int) -> None:
        board.now_us += _CALL_US
        if not self._active or len(self._ends_us) >= _FIFO_DEPTH:
            board.rig.referee.object("PIO: a word that the state machine could not take or acknowledge")
        start_us = max([board.now_us] + self._ends_us)
        cycles, pulses = self._run(word)
        self._motor.pulse(start_us, cycles // pulses, pulses)
        self._ends_us.append(start_us + cycles)

    def rx_fifo(self) -> int:
        board.now_us += _CALL_US
        done = 0
        for end_us in self._ends_us:
            done += end_us <= board.now_us
        return done

    def get(self) -> int:
        board.now_us = max(board.now_us + _CALL_US, self._ends_us.pop(0))
        board.catch_up()
        return 0

    def _run(self, word: int) -> tuple[int, int]:
        """Cycles and rising edges. A counted loop is run twice, and the rest of its rounds multiplied out."""
        registers = {"osr": word, "x": 0, "y": 0, "pins": 0}
        rounds: dict[int, tuple[int, int]] = {}
        at = cycles = pulses = 0
        while at < len(self._program):
            name, first, second = self._program[at]
            at += 1
            cycles += 1
            if name == "out":
                registers[first] = registers["osr"] & (1 << second) - 1
                registers["osr"] >>= second
            elif name == "mov":
                registers[first] = registers[second]
            elif name == "set":
                pulses += first == "pins" and second > registers[first]
                registers[first] = second
            elif name == "jmp" and at in rounds:
                before = rounds.pop(at)
                cycles += registers[first] * (cycles - before[0])
                pulses += registers[first] * (pulses - before[1])
            elif name == "jmp" and registers[first]:
                registers[first] -= 1
                rounds[at] = (cycles, pulses)
                at = second
        return cycles, pulses
