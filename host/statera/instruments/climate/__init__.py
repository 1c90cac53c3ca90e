"""Climate sources, and how their sensors make one Climate."""
