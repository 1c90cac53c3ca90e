"""Start the device, unless the file `maintenance` asks for the REPL.

A running watchdog cannot be stopped, and would reset the board in the middle of an upload. So flashing
creates that file, resets, and deletes it last. Ctrl-C leaves one that lasts for a single start.
"""

import os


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
    from cog_device.app import App

    App().run()
