"""From script to checked plan, run and resume."""
