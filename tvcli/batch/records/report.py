"""What became of each input. One report decides the summary and the exit status."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self, TypeAlias

from tvcli.batch.job import Job
from tvcli.batch.outputs.destinations import Destination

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
REPORTED = ("input", "output", "status", "converged", "unchanged", "seconds", "error", "warnings")


@dataclass(frozen=True)
class Outcome:
    input: str
    output: str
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
    slices: int = 0
    """The number of files in the input, if it is a volume of slices."""
    sha256: str | None = None
    """The output's digest, if one was taken."""

    @classmethod
    def of(cls, job: Job, status: Status, **fields: Any) -> Self:
        return cls(
            job.source.name, job.output.name, status, slices=len(job.source.slices), **fields
        )

    @classmethod
    def of_log(cls, job: Job, status: Status, log: Mapping[str, Any]) -> Self:
        """The outcome that a log's fields describe. A skipped job has no time and no warnings."""
        ran = {"seconds": log["seconds"], "warnings": tuple(log.get("warnings", ()))}
        return cls.of(
            job,
            status,
            converged=log["converged"],
            unchanged=log.get("unchanged", False),
            sha256=log["output"]["sha256"],
            **({} if status == "skipped" else ran),
        )

    @property
    def word(self) -> str:
        """What the summary counts it as."""
        return STATUS_WORDS[
            "unchanged" if self.unchanged and self.status == "done" else self.status
        ]

    @property
    def failed(self) -> bool:
        return self.status in ("failed", "unconverged")


@dataclass
class Report:
    """The outcomes of a run, in the plan's order. Any thread may call `record`."""

    outcomes: list[Outcome]
    on_outcome: Callable[[int, Outcome], None]
    passed_over: Mapping[str, int]
    fail_fast: bool = False
    stopped: bool = False
    """Whether no further job should begin."""

    def record(self, index: int, outcome: Outcome) -> None:
        self.outcomes[index] = outcome
        if self.fail_fast and outcome.failed:
            self.stopped = True
        self.on_outcome(index, outcome)

    @property
    def exit_status(self) -> int:
        tried = [outcome for outcome in self.outcomes if outcome.status != "cancelled"]
        if tried and all(outcome.misused for outcome in tried):
            return 2
        statuses = {outcome.status for outcome in tried}
        return 1 if "failed" in statuses else 3 if "unconverged" in statuses else 0

    def summary(self) -> str:
        """How many ended in each way, with the failures by name."""
        parts = []
        for word in STATUS_WORDS.values():
            if alike := [outcome for outcome in self.outcomes if outcome.word == word]:
                names = f" ({', '.join(o.input for o in alike)})" if alike[0].failed else ""
                parts.append(f"{len(alike)} {word}{names}")
        return ", ".join(parts)

    def write(self, target: Destination) -> None:
        """Write one JSON line for each input."""
        with target.open() as stream:
            for outcome in list(self.outcomes):
                line = {key: getattr(outcome, key) for key in REPORTED}
                line["status"] = "skipped" if outcome.status == "existing" else outcome.status
                optional = {"slices": outcome.slices, "passed_over": self.passed_over}
                line |= {key: value for key, value in optional.items() if value}
                stream.write(f"{json.dumps(line)}\n".encode())
