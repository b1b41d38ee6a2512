import pytest


@pytest.fixture
def copy(cli, tmp_path):
    """Run the command with weight 0 on a file in `tmp_path`. Returns what it printed."""

    def run(source, target, *options, status=0):
        ran = cli("dual-fas", source, "-o", target, "--weight", 0, "--no-log", "-q", *options)
        assert ran.status == status, ran.err
        assert (tmp_path / target).exists() == (status == 0)
        return ran.err

    return run
