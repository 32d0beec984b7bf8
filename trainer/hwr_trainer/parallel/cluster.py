"""Sends joblib's work to a Dask cluster."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from joblib import parallel_config

from hwr_runtime.errors import HwrError, reason
from hwr_runtime.version import __version__

_PATIENCE = 20  # seconds


@contextmanager
def on_cluster(scheduler: str | None) -> Iterator[None]:
    """With no scheduler, the work stays on this machine."""
    if scheduler is None:
        yield
        return
    from distributed import Client, KilledWorker  # of the `cluster` extra
    from distributed.client import FutureCancelledError

    try:
        client = Client(scheduler, timeout=_PATIENCE)
    except (OSError, ValueError) as error:
        raise HwrError(f"{scheduler}: no Dask scheduler answers: {reason(error)}") from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE)
        except TimeoutError as error:
            raise HwrError(f"{scheduler}: the cluster has no worker") from error
        versions = client.run(_version, on_error="return")
        for worker, version in versions.items():
            if version != __version__:
                raise HwrError(f"{worker}: needs hwr {__version__} with its 'cluster' extra")
        logging.getLogger("hwr").info("%s: %d workers", scheduler, len(versions))
        try:
            with parallel_config(backend="dask"):
                yield
        except (KilledWorker, FutureCancelledError) as error:
            raise HwrError(f"{scheduler}: the cluster failed; run again to resume") from error


def _version() -> str:
    return __version__
