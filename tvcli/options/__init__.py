"""The options of the commands and functions, and their checks. Nothing here imports NumPy."""
