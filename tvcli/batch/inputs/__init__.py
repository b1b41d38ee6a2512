"""Find a run's inputs, and open them."""
