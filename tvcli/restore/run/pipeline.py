"""Carry out a plan: read each tile, run its stages, and merge the result into the target."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from operator import mul
from time import perf_counter
from typing import Any

import numpy as np

from tvcli.parallel.team import Team
from tvcli.picture.layout import Layout, Pixels
from tvcli.picture.windows import Window, strips
from tvcli.restore import cautions
from tvcli.restore.measure import reference
from tvcli.restore.method import Method
from tvcli.restore.planes import tiles
from tvcli.restore.planes.changes import Changes
from tvcli.restore.planes.merge import Conversion, Merger, converted
from tvcli.restore.progress import Callback, ProgressCounter
from tvcli.restore.result import Solve
from tvcli.restore.run.plan import Plan, Task, make_plan
from tvcli.restore.run.stages.base import PlaneState, StageContext
from tvcli.solvers.base import Floats, Problem

NO_LIMIT = 1 << 62


@dataclass(frozen=True)
class Restored:
    """A picture that has been restored."""

    plan: Plan
    pixels: Pixels
    layout: Layout
    solves: list[Solve]
    warnings: list[str]
    clipped: bool
    """Whether some of the input lay outside the range of the target's type."""
    miscount: str | None
    """How the target's type has changed the result's total light, if by more than is allowed."""


@dataclass(frozen=True)
class TaskResult:
    solves: list[Solve]
    changes: Changes
    clipped: bool
    colours: int = 0


def restore(
    method: Method,
    source: Pixels,
    layout: Layout,
    target: Pixels,
    team: Team,
    memory: int = NO_LIMIT,
    callback: Callback | None = None,
    conversion: Conversion = "implied",
) -> Restored:
    """Fill `target`, of any sample type, with `source` as `method` restores it.

    Planes are solved in tiles if they would take more than `memory` bytes.
    """
    plan = make_plan(method, source, layout, target.dtype, team, callback, conversion).tiled(memory)
    return carry_out(plan, source, target, team, memory, callback)


def carry_out(
    plan: Plan, source: Pixels, target: Pixels, team: Team, memory: int, callback: Callback | None
) -> Restored:
    """Fill `target` by running every task of `plan`."""
    results = TaskRunner(plan, source, target, team, callback).run_all(plan.tasks(), memory)
    return summed_up(plan, source, target, results)


def summed_up(
    plan: Plan, source: Pixels, target: Pixels, results: Iterable[TaskResult]
) -> Restored:
    """What the results of all a plan's tasks come to, wherever those were run."""
    solves, by_colours, clipped = list[Solve](), defaultdict[int, Changes](Changes), False
    for result in results:
        solves += result.solves
        by_colours[result.colours] += result.changes
        clipped |= result.clipped
    judged = source if plan.conversion == "trial" else target
    miscount = cautions.miscount(by_colours.values(), judged.dtype)
    changes = sum(by_colours.values(), Changes())
    if miscount:  # That says more than the warning about rounding would.
        changes = replace(changes, count=0)
    layout = converted(plan.layout, source.dtype, target.dtype, plan.conversion)
    found = cautions.about_result(plan.method, plan.layout, source.dtype, changes, plan.warnings)
    return Restored(plan, target, layout, solves, [*plan.warnings, *found], clipped, miscount)


class TaskRunner:
    """Runs tasks of one plan on one source and one target. Any thread may call `run`."""

    def __init__(
        self,
        plan: Plan,
        source: Pixels,
        target: Pixels,
        team: Team,
        callback: Callback | None = None,
    ) -> None:
        self.plan, self.team = plan, team
        target_layout = converted(plan.layout, source.dtype, target.dtype, plan.conversion)
        grids = plan.source(source), plan.grid(target, target_layout)
        self.merger = Merger(*grids, plan.method.traits.replaces, plan.conversion)
        self._colours = plan.colour_groups(self.merger.source)
        self._references = None
        if plan.method.reference is not None:
            clean = reference.matched(plan.method.reference, source, plan.layout)
            layout = replace(plan.layout, nodata=None, premultiplied=False)
            self._references = plan.colour_groups(plan.grid(clean, layout))
        self._progress = ProgressCounter(callback, plan.method.traits.choosing_share)
        tasks = (len(g.frames or range(plan.planes)) * len(g.tiles) for g in plan.groups)
        costs = (sum(stage.cost for stage in group.stages) for group in plan.groups)
        self._share_per_cost = (1 - plan.method.traits.choosing_share) / sum(map(mul, tasks, costs))

    def run_all(self, tasks: Sequence[Task], memory: int) -> list[TaskResult]:
        """Run tasks, and their planes, side by side if that is faster and `memory` allows it."""
        groups, pixels = self.plan.groups, math.prod(self.merger.source.shape)
        faster = any(stage.threads_pay(pixels) for group in groups for stage in group.stages)
        most_planes = max(len(group.noises) for group in groups)
        tasks_at_once = memory // max(1, most_planes * self.plan.peak_bytes)
        if not (faster and tasks_at_once):
            return self.team.map(self.run, tasks, limit=1)
        return self.team.map(partial(self.run, planes_at_once=None), tasks, limit=tasks_at_once)

    def run(self, task: Task, planes_at_once: int | None = 1) -> TaskResult:
        """Restore the task's window, and store its core in the target.

        `planes_at_once` limits how many of the group's planes are worked on together.
        """
        group = self.plan.groups[task.group]
        channels = self._colours[group.colours]
        first, core = channels[0], list(strips(task.tile.core))
        states, stages = self._run_stages(task, planes_at_once)
        solves = [self._record(task, k, states[k], stages[k]) for k in range(len(channels))]
        estimates = [s.problem.data if s.estimate is None else s.estimate for s in states]
        complete = all(state.problem.known is None for state in states)
        del states  # This frees the input planes before the merge allocates its own.

        def store(strip: Window) -> Changes:
            alpha = first.grid.layout.alpha
            if alpha is not None and self._is_first_of_its_channel(group.colours):
                self.merger.copy(first.channel, slice(alpha, alpha + 1), task.plane, strip)
            if group.changes_nothing:  # A copy is exact for any type, and floats may not be.
                self.merger.copy(first.channel, first.part, task.plane, strip)
                return Changes()
            parts = [estimate[task.tile.inside(strip)] for estimate in estimates]
            return self.merger.merge(
                channels, parts, task.plane, strip, group.bounds, group.black, complete=complete
            )

        changes = sum(self.team.map(store, core), Changes())
        return TaskResult(solves, changes, self.merger.clipped, group.colours)

    def _run_stages(
        self, task: Task, planes_at_once: int | None
    ) -> tuple[list[PlaneState], list[list[dict[str, Any]]]]:
        """Each plane's last state, and the log's entries for its stages."""
        group = self.plan.groups[task.group]

        def read(position: int) -> Floats:
            planes = self._colours[group.colours][position]
            return planes.read(task.plane, task.tile.window, self.team)

        def start(position: int) -> PlaneState:
            noise = group.noises[position]
            if group.changes_nothing:  # The stages then run only to give the log its records.
                return PlaneState(Problem(np.empty((0, 0)), noise=noise))
            clean = self._reference(task, position)
            return PlaneState(Problem(read(position), noise=noise), reference=clean)

        states = self.team.map(start, range(len(group.noises)), planes_at_once)
        entries: list[list[dict[str, Any]]] = [[] for _ in states]
        for stage in group.stages:
            self.team.check()
            report = self._progress.part(stage.name, stage.cost * self._share_per_cost)
            context = StageContext(self.team, read, task.tile.window, planes_at_once, report)
            began = perf_counter()
            states = stage.run(states, context)
            seconds = (perf_counter() - began) / len(states)
            if stage.cost:
                report(1.0, None)
            for position, logged in enumerate(entries):
                if (parameters := stage.parameters(position)) is not None:
                    logged.append(
                        {"name": stage.name, "parameters": parameters, "seconds": seconds}
                    )
        return states, entries

    def _reference(self, task: Task, position: int) -> Floats | None:
        if self._references is None:
            return None
        colours = self.plan.groups[task.group].colours
        return self._references[colours][position].read(task.plane, task.tile.window)

    def _record(
        self, task: Task, position: int, state: PlaneState, stages: list[dict[str, Any]]
    ) -> Solve:
        assert state.solver, "the stages must include a solve"
        assert state.solution
        planes = self._colours[self.plan.groups[task.group].colours][position]
        known, solution = state.problem.known, state.solution
        psnr = None
        if self._references and state.estimate is not None and state.estimate.size:
            scored = known if self.plan.method.traits.replaces == "known" else None
            clean = self._reference(task, position)
            assert clean is not None
            psnr = reference.psnr(clean, state.estimate, planes.full_scale, scored)
        tiled = task.tile != tiles.whole(planes.shape)
        return Solve(
            plane=planes.name,
            sigma=self.plan.groups[task.group].noises[position].sigma,
            parameters=state.solver.parameters(),
            converged=solution.stop == "tolerance",
            stop=solution.stop,
            iterations=solution.iterations,
            seconds=solution.seconds,
            history=solution.history,
            index=task.plane if planes.count > 1 else None,
            tile=[[part.start, part.stop] for part in task.tile.window] if tiled else None,
            missing=None if known is None else known.size - int(np.count_nonzero(known)) or None,
            stages=stages or None,
            psnr=psnr,
        )

    def _is_first_of_its_channel(self, group: int) -> bool:
        """Whether this group copies the alpha. Of the groups that share one, the first does."""
        return group == 0 or self._colours[group - 1][0].channel != self._colours[group][0].channel
