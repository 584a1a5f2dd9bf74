import contextlib
import signal
import sys

import pytest

sys.dont_write_bytecode = True
signal.signal(signal.SIGHUP, signal.SIG_DFL)  # under nohup, each daemon would inherit its deafness
pytest.register_assert_rewrite("lab")

import lab  # noqa: E402


@pytest.fixture
def keep():
    """Enters a context that ends with the test."""
    with contextlib.ExitStack() as stack:
        yield stack.enter_context


@pytest.fixture
def launch(tmp_path, keep):
    def start(content, allow_exit=False, **options):
        daemon = keep(lab.Daemon(tmp_path, content, **options))
        assert allow_exit or daemon.process.poll() is None, daemon.log
        return daemon

    return start


@pytest.fixture
def running(launch, keep):
    """A daemon whose converter feeds a scripted grid, and that grid."""

    def start(samples=1500, options=None, **changes):
        content = lab.experiment(**changes)
        grid = lab.Grid(content)
        keep(grid.socket)
        daemon = launch(content, **(options or {}))
        grid.run(samples)
        assert grid.enabled
        return daemon, grid

    return start
