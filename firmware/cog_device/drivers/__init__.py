"""One chip a file. A driver is handed its pins or its bus, and never waits for long."""
