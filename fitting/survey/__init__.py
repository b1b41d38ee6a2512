"""Fit the small network that surveys the spectra of blocks, in `tvcli/noise/network.py`."""
