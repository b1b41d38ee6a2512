"""A small convolutional network that tells the noise from the picture."""
