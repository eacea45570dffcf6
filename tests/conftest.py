import pytest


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
