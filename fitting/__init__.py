"""Simulate noisy pictures, and fit the network that `tvcli.noise` measures them with."""
