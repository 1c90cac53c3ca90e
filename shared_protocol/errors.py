"""Typed errors. A code is for programs and never changes; a message is for people."""

BAD_REQUEST = "bad_request"  # Not a request, or an argument is missing, unknown or of the wrong type.
UNKNOWN_COMMAND = "unknown_command"
BAD_VERSION = "bad_version"
NO_SESSION = "no_session"  # The device has restarted, or another host has said hello.
STALE = "stale"  # An old sequence number, whose answer is no longer kept.
BUSY = "busy"
STOPPED = "stopped"
INTERNAL = "internal"


class ProtocolError(Exception):
    """A refusal or a failure that goes to the host as a code and a message."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code
        self.message = message
