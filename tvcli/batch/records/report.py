"""What became of each input. One report decides the summary and the exit status."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self, TypeAlias

from tvcli.batch.outputs.destinations import Destination
from tvcli.batch.plan import RunPlan
from tvcli.errors import UsageError, explain

Status: TypeAlias = Literal["done", "skipped", "existing", "failed", "unconverged", "cancelled"]

STATUS_WORDS = {
    "done": "done",
    "unchanged": "unchanged (no noise worth removing)",
    "skipped": "up to date",
    "existing": "already there",
    "cancelled": "not begun",
    "unconverged": "not converged",
    "failed": "failed",
}
FAILURES = ("failed", "unconverged")
REPORTED = ("converged", "unchanged", "seconds", "error", "warnings")


@dataclass(frozen=True)
class Outcome:
    status: Status
    """`skipped` is by --update and `existing` by --no-clobber. `unconverged` is a failure under
    --strict, and `cancelled` was left when the run stopped."""
    converged: bool | None = None
    unchanged: bool = False
    """Whether it had no noise worth removing."""
    seconds: float | None = None
    error: str | None = None
    warnings: tuple[str, ...] = ()
    summary: str = ""
    details: tuple[str, ...] = ()
    """A line for each solve, under --verbose."""
    misused: bool = False
    """Whether it failed because the options do not suit it."""
    sha256: str | None = None
    """The output's digest, if one was taken."""

    @classmethod
    def of_log(cls, status: Status, log: Mapping[str, Any]) -> Self:
        """The outcome that a log's fields describe. A skipped job has no time and no warnings."""
        known = {"unchanged": log.get("unchanged", False), "sha256": log["output"]["sha256"]}
        if status != "skipped":
            known |= {"seconds": log["seconds"], "warnings": tuple(log.get("warnings", ()))}
        return cls(status, log["converged"], **known)

    @classmethod
    def of_failure(cls, failure: Exception) -> Self:
        return cls("failed", error=explain(failure), misused=isinstance(failure, UsageError))

    @property
    def word(self) -> str:
        """What the summary counts it as."""
        unchanged = self.unchanged and self.status == "done"
        return STATUS_WORDS["unchanged" if unchanged else self.status]

    @property
    def failed(self) -> bool:
        return self.status in FAILURES


class Report:
    """The outcomes of a run, in the plan's order. Any thread may call `record`."""

    def __init__(
        self, plan: RunPlan, on_outcome: Callable[[int, Outcome], None], fail_fast: bool
    ) -> None:
        self._plan, self._on_outcome, self._fail_fast = plan, on_outcome, fail_fast
        self.outcomes = [Outcome("cancelled")] * len(plan.jobs)
        self.stopped = False
        """Whether no further job should begin."""

    def record(self, index: int, outcome: Outcome) -> None:
        self.outcomes[index] = outcome
        if self._fail_fast and outcome.failed:
            self.stopped = True
        self._on_outcome(index, outcome)

    @property
    def exit_status(self) -> int:
        tried = [outcome for outcome in self.outcomes if outcome.status != "cancelled"]
        if tried and all(outcome.misused for outcome in tried):
            return 2
        statuses = {outcome.status for outcome in tried}
        return 1 if "failed" in statuses else 3 if "unconverged" in statuses else 0

    def summary(self) -> str:
        """How many ended in each way, with the failures by name."""
        parts, pairs = [], list(zip(self._plan.jobs, self.outcomes, strict=True))
        for status, word in STATUS_WORDS.items():
            if alike := [job.source.name for job, outcome in pairs if outcome.word == word]:
                names = f" ({', '.join(alike)})" if status in FAILURES else ""
                parts.append(f"{len(alike)} {word}{names}")
        return ", ".join(parts)

    def write(self, target: Destination) -> None:
        """Write one JSON line for each input."""
        with target.open() as stream:
            for job, outcome in zip(self._plan.jobs, self.outcomes, strict=True):
                line: dict[str, Any] = {"input": job.source.name, "output": job.output.name}
                line["status"] = "skipped" if outcome.status == "existing" else outcome.status
                line |= {key: getattr(outcome, key) for key in REPORTED}
                optional = {"slices": len(job.source.slices), "passed_over": self._plan.passed_over}
                line |= {key: value for key, value in optional.items() if value}
                stream.write(f"{json.dumps(line)}\n".encode())
