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
    # Collecting garbage early keeps the free heap in one piece. Line numbers are left out to save some more.
    gc.threshold(3072)
    micropython.opt_level(3)
    from cog_device.app import App

    App().run()
