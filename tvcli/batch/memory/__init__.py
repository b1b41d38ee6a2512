"""The memory limit, and each input's share of it."""
