"""The wire between host and board. One source for MicroPython and CPython."""
