"""`time` on the virtual clock. Ticks wrap at 2^30, as on a Pico."""

from virtual_board.board import Board

board: Board = None  # type: ignore[assignment]  # Set before the firmware boots.

_MASK = (1 << 30) - 1
_HALF = 1 << 29


def ticks_ms() -> int:
    return (board.now_us + board.ticks_offset_us) // 1000 & _MASK


def ticks_add(ticks: int, delta: int) -> int:
    return ticks + delta & _MASK


def ticks_diff(later: int, earlier: int) -> int:
    return (later - earlier + _HALF & _MASK) - _HALF


def sleep_us(duration: int) -> None:
    board.now_us += duration


def sleep_ms(duration: int) -> None:
    board.spend(max(1000 * duration - board.now_us % 1000, 0))
    board.worked_us = board.now_us
    board.after_pause()
