"""`micropython`, for CPython."""


def const(value: int) -> int:
    return value
