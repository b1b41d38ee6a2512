"""Tell when a solver's error has stopped falling."""

import math
from dataclasses import dataclass


@dataclass
class StallDetector:
    """Reports a stall after more than `patience` iterations without progress.

    Progress is an error below `factor` times the best so far. Momentum makes the error ripple with
    a period that grows with the iteration count, so the patience may grow too: by `growth` times
    the iteration of the last progress.
    """

    patience: float
    factor: float = 1.0
    growth: float = 0.0
    best: float = math.inf
    best_at: int = 0

    def stalled(self, iteration: int, error: float) -> bool:
        """Note the error at this iteration, and say whether the solve has stalled."""
        if error < self.factor * self.best:
            self.best, self.best_at = error, iteration
        return iteration - self.best_at > self.patience + self.growth * self.best_at
