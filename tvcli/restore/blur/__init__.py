"""The point spread function, from the options that describe a blur."""
