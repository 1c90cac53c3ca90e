"""The SQLite store: weights, raw readings, results and certificates."""
