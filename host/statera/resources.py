"""Where files lie: the user's own by default, and what ships with Statera, in a wheel and in a checkout."""

from pathlib import Path

DEFAULT_STORE = Path("statera.db")
DEFAULT_CERTIFICATES = Path("certificates")

_PACKAGE = Path(__file__).resolve().parent

EXAMPLES = _PACKAGE / "examples"
PROTOCOL = _PACKAGE.parent / "shared_protocol"
FIRMWARE = _PACKAGE / "_firmware"
if not FIRMWARE.is_dir():
    PROTOCOL = _PACKAGE.parents[1] / "shared_protocol"
    FIRMWARE = _PACKAGE.parents[1] / "firmware"
