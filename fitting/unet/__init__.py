"""Fit the convolutional network, in `tvcli/solvers/unet`."""
