"""What is measured of a channel before it is restored."""
