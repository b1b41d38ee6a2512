"""The team of threads, and worker processes."""
