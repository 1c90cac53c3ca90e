"""Weighing designs: a catalogue, what a design will achieve, and the search for a better one."""
