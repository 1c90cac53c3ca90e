"""`micropython`, for CPython."""


def const(value: int) -> int:
    return value


def opt_level(level: int) -> None:
    """There is no bytecode to make smaller."""
