"""The command line. Its modules import heavy libraries only inside the command that needs them."""
