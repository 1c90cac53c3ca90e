"""What the device does. A procedure is a generator that yields whenever it has to wait."""
