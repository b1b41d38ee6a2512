"""The automatic choice of each method's parameters."""
