"""The records of an input's solves."""

import tracemalloc

from tvcli.batch.job import JobOptions
from tvcli.batch.plan import plan_jobs
from tvcli.batch.records import summary
from tvcli.restore.methods.denoise import Denoise
from tvcli.restore.planes.changes import Changes
from tvcli.restore.result import Solve
from tvcli.restore.run.pipeline import TaskResult


def test_the_records_of_many_planes_do_not_stay_in_memory(monkeypatch):
    monkeypatch.setattr(summary, "HELD_IN_MEMORY", 10_000)
    options = JobOptions(method=Denoise(), output="b.png")
    (job,) = plan_jobs(["a.png"], options).jobs
    records = summary.SolveRecords(job, options)
    history = [{"iteration": k, "gap": 0.5} for k in range(20)]
    tracemalloc.start()
    solves = (
        Solve("gray", 1.0, {}, True, "tolerance", 1, 0.0, list(history), k) for k in range(1000)
    )
    results = (TaskResult([each], Changes(), False) for each in solves)
    assert not any(result.solves for result in records.recorded(results, None))
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    rows = b"".join(records.rows())
    records.close()
    assert rows.count(b"\n") == 1000
    assert held < len(rows) / 5
