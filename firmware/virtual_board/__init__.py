"""A simulated Pico and rig that run the unmodified firmware. Never flashed; imports none of it."""
