"""The data model: what a picture's axes and samples mean, and arrays that stay on disk."""
