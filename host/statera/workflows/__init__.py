"""Whole jobs that join several layers, shared by the fronts and the Python API."""
