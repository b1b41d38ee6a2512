"""Pictures about a run: the preview of a result, and convergence curves."""

MARK = "tvcli figure"
"""Each figure names this as its software. No file without it is replaced by a figure."""
