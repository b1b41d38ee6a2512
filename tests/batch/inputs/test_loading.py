"""Inputs that are only looked at."""

from pathlib import Path

from tests.cli.support import png


def test_noise_says_the_same_with_any_number_of_jobs(cli):
    for seed in range(20):
        png(f"in/{seed:02}.png", 32 + seed, seed)
    Path("in/18.png").write_text("damaged")
    alone, together = (cli("noise", "in", "--json", "--jobs", jobs) for jobs in (1, 2))
    assert (alone.status, alone.out.count("\n")) == (1, 19)
    assert together == alone
