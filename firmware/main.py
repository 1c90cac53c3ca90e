"""Start the device, unless the file `maintenance` asks for the REPL.

A running watchdog cannot be stopped, and would reset the board in the middle of an upload. So flashing
creates that file, resets, and deletes it last. Ctrl-C leaves one that lasts for a single start.
"""

import gc
import os

import micropython


def in_maintenance() -> bool:
    try:
        with open("maintenance", "rb") as file:
            once = file.read() == b"once"
    except OSError:
        return False
    if once:
        os.remove("maintenance")
    return True


if not in_maintenance():
    # To spare the heap, collect the compiler's garbage early and leave out line numbers.
    gc.threshold(4096)
    micropython.opt_level(3)
    from cog_device.app import App

    app = App()
    gc.threshold(-1)
    micropython.opt_level(0)
    app.run()
