"""Virtual instruments that go forward from physics and speak the real wire protocols."""
