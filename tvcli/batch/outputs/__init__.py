"""Where results go, and how they get there whole or not at all."""
