"""The five kinds of message. Each is a CBOR array that starts with its kind."""

from shared_protocol.errors import BAD_REQUEST, ProtocolError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

VERSION = 1

REQUEST = 0  # [0, command, {arguments}]
RESULT = 1  # [1, value]
ERROR = 2  # [2, code, message]
RUNNING = 3  # [3]
EVENT = 4  # [4, index, name, data]

HELLO = "hello"
STOP = "stop"
PROGRESS = "progress"


def argument(arguments: "dict[str, Any]", name: str, kind: type, default: object = ...) -> "Any":
    """One argument of a request, of exactly this type (an integer will do for a float), or its default."""
    value = arguments.get(name)
    if value is None and default is not ...:
        return default
    if kind is float and type(value) is int:
        return float(value)
    if type(value) is not kind:
        raise ProtocolError(BAD_REQUEST, "The argument %s must be a %s." % (name, kind.__name__))
    return value
