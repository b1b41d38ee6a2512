import threading
import time

import pytest

from tvcli.parallel.team import Team


@pytest.mark.parametrize("size", [1, 2, 5])
def test_nested_loops_keep_their_order_and_the_thread_count(size):
    threads = set()

    def product(a, b):
        threads.add(threading.get_ident())
        time.sleep(0.001)
        return a * b

    with Team(size) as team:
        table = team.map(lambda a: team.map(lambda b: product(a, b), range(6)), range(7))
    assert table == [[a * b for b in range(6)] for a in range(7)]
    assert len(threads) <= size


def test_items_really_run_side_by_side():
    meeting = threading.Barrier(3, timeout=30)
    with Team(3) as team:
        assert sorted(team.map(lambda _: meeting.wait(), range(3))) == [0, 1, 2]


def test_limit_bounds_the_items_in_flight():
    running, seen = [], []

    def work(item):
        running.append(item)
        time.sleep(0.002)
        seen.append(len(running))
        running.remove(item)

    with Team(6) as team:
        team.map(work, range(30), limit=2)
    assert max(seen) <= 2


def test_a_failure_reaches_the_caller_and_leaves_the_team_usable():
    with Team(2) as team:
        with pytest.raises(ZeroDivisionError):
            team.map(lambda x: 1 / x, [2, 1, 0, 4])
        assert team.map(abs, [-1, -2]) == [1, 2]


def test_rows_are_split_only_once_the_outer_work_is_all_handed_out():
    meeting = threading.Barrier(2, timeout=30)

    def count_bands(_):
        meeting.wait()
        count = len(team.bands(1024, 1024))
        meeting.wait()
        return count

    with Team(2) as team:
        assert team.map(count_bands, range(4)) == [1, 1, 2, 2]
