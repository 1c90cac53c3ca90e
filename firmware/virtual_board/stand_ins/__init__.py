"""Modules that take the place of a Pico's own while the firmware runs on the virtual board."""
