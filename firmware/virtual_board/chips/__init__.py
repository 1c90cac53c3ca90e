"""The chips, as their pins show them. Each objects to the referee when a driver breaks one of its rules."""
