"""Read the convergence histories out of a log."""

import json
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from tvcli.errors import TvcliError
from tvcli.restore.result import STOPPING_MEASURES

SCHEMA = 1
TV_METHODS = ("denoise", "dual-fas", "primal-mg")
REMEDY = "give the log that a restoring command wrote beside its output, such as clean.png.json"


@dataclass(frozen=True)
class History:
    """One curve: a solve, or all the solves of a run together."""

    plane: str
    columns: dict[str, list[float]]
    """Each figure of the log by row, with NaN where a row has none."""
    stop_measure: str | None = None
    """The column that the stopping test looks at."""
    tol: float | None = None
    model: str = ""
    """The name of the energy that was minimised."""
    final_psnr: float = math.nan
    stage_seconds: float = 0.0
    """The time of the stages around the solve."""

    @property
    def seconds(self) -> float:
        return self.columns["seconds"][-1] + self.stage_seconds


@dataclass(frozen=True)
class RunLog:
    """One log, with those of its solves that have a history."""

    name: str
    method: str
    histories: list[History]

    def curves(self, kind: str) -> list[tuple[str, History]]:
        """The curves for `kind`, which is "stop", "energy" or "psnr", each after its column."""
        if kind == "psnr":
            scored = [each for each in self.histories if not math.isnan(each.final_psnr)]
            return [("psnr", _pooled(scored))] if scored else []
        named = ((each.stop_measure if kind == "stop" else kind, each) for each in self.histories)
        return [(column, each) for column, each in named if column and column in each.columns]


def parse(name: str, content: bytes) -> RunLog:
    try:
        log = json.loads(content)
    except (ValueError, RecursionError):
        raise TvcliError(f"is not JSON, or is cut off; {REMEDY}") from None
    if not isinstance(log, dict) or "schema" not in log:
        raise TvcliError(f"is not a tvcli log; {REMEDY}")
    if log["schema"] != SCHEMA:
        raise TvcliError(
            f"has schema {log['schema']!r} and this version reads {SCHEMA}; "
            "plot it with the version of tvcli that wrote it"
        )
    try:
        method = str(log["method"])
        histories = [_history(solve, method) for solve in log["solves"] if solve["history"]]
        _count_from_start_of_run(histories, _number(log.get("seconds")))
        return RunLog(name, method, histories)
    except (AttributeError, KeyError, OverflowError, TypeError):
        raise TvcliError(f"is a damaged log; {REMEDY}") from None


def _history(solve: dict[str, Any], method: str) -> History:
    rows, parameters = solve["history"], solve.get("parameters", {})
    measures = (parameters.get("stop_measure", "gap"), *STOPPING_MEASURES)
    names = ("iteration", "seconds", "energy", "psnr", *measures)
    columns = {name: [_number(row.get(name)) for row in rows] for name in names}
    columns = {name: values for name, values in columns.items() if not all(map(math.isnan, values))}
    if not {"iteration", "seconds"} <= columns.keys():
        raise KeyError("a history has no iterations or seconds")
    model = str(parameters.get("model", "tv")).upper() if method in TV_METHODS else method
    tol = _number(parameters.get("tol"))
    stages = sum(_number(stage["seconds"]) for stage in solve.get("stages", ()))
    return History(
        plane=str(solve.get("plane", "")),
        columns=columns,
        stop_measure=next((name for name in measures if name in columns), None),
        tol=tol if tol > 0 else None,
        model=f"anisotropic {model}" if parameters.get("anisotropic") else model,
        final_psnr=_number(solve.get("psnr")),
        stage_seconds=stages,
    )


def _count_from_start_of_run(histories: list[History], total: float) -> None:
    """Delay every curve so that the longest ends when the whole run did.

    A solve's own clock leaves out the choice of parameters and the other planes, which would
    flatter a method that spends most of its time on those.
    """
    delay = total - max((history.seconds for history in histories), default=0.0)
    for history in histories if delay > 0 else ():
        history.columns["seconds"][:] = [delay + seconds for seconds in history.columns["seconds"]]


def _pooled(histories: list[History]) -> History:
    """The PSNR of all planes together, at each check of the one that took longest."""
    longest = max(histories, key=lambda history: history.seconds)
    columns = {name: list(longest.columns[name]) for name in ("iteration", "seconds")}
    errors = np.zeros(len(columns["seconds"]) + 1)
    for history in histories:
        own = history.columns
        latest = np.searchsorted(own["iteration"], columns["iteration"], "right") - 1
        checks = np.take(own.get("psnr", [math.nan]), latest, mode="clip")
        errors += 10 ** (-np.append(checks, history.final_psnr) / 10)
    psnr = (-10 * np.log10(errors / len(histories))).tolist()
    # The last point is the final result. It repeats the last check unless a stage followed.
    if not abs(psnr[-1] - psnr[-2]) < 1e-3:
        columns["iteration"].append(columns["iteration"][-1])
        columns["seconds"].append(longest.seconds)
    return History("", columns | {"psnr": psnr[: len(columns["seconds"])]})


def _number(value: Any) -> float:
    return float(value) if value is not None and math.isfinite(value) else math.nan
