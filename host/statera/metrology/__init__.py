"""Pure mathematics on plain values and arrays. No I/O, no clock."""
