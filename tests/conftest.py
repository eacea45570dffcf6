import signal
from collections import defaultdict

import pytest

QUICK_STRIDE = 6


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="run a sample of the tests in each file")


def pytest_configure():
    """A shell starts a background job with Ctrl-C ignored, and the tests that send one would inherit that."""
    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    """The quick tier: of each file's tests, the first and then one in QUICK_STRIDE, with their first parameters."""
    if not config.getoption("--quick"):
        return
    by_file = defaultdict(dict)
    for item in items:
        if not item.get_closest_marker("slow"):
            by_file[item.path].setdefault(item.originalname, item)
    sample = [item for tests in by_file.values() for item in list(tests.values())[::QUICK_STRIDE]]
    config.hook.pytest_deselected(items=[item for item in items if item not in sample])
    items[:] = sample


@pytest.fixture(scope="session")
def start_cluster():
    """Starts a Dask cluster of so many worker processes, listening on loopback only."""
    from distributed import LocalCluster

    return lambda workers: LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=50,
    )


@pytest.fixture(scope="module")
def cluster(start_cluster):
    with start_cluster(2) as running:
        yield running
