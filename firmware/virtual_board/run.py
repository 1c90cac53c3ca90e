"""Start a virtual board: `micropython run.py --flash DIR`, or the same with `python`. See docs/device.md."""

import sys

if __name__ == "__main__":
    if sys.implementation.name != "micropython":
        sys.dont_write_bytecode = True  # type: ignore[attr-defined]
    firmware = __file__.replace("\\", "/").rsplit("/", 2)[0]
    sys.path[0] = firmware

    from virtual_board.boot import main

    sys.exit(main(sys.argv[1:], firmware))
