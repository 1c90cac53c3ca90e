"""The height of a centre of gravity, from three cell forces under tilt."""
