"""Weight handler drivers."""
