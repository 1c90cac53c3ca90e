"""The failures that Statera explains to its user. Each message says where, what, and what to do."""


class StateraError(Exception):
    """A run failed. The command line exits with 1."""


class InputError(StateraError, ValueError):
    """A file, argument or value cannot be used. The command line exits with 2."""


class InstrumentError(StateraError):
    """An instrument is silent, faulty or refuses. The command line exits with 1."""
