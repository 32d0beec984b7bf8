"""Sends joblib's work to a Dask cluster."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from joblib import parallel_config

from hwr_runtime.errors import HwrError, reason
from hwr_runtime.version import __version__

_PATIENCE = 20  # seconds to wait for the scheduler, and then for a first worker


@contextmanager
def on_cluster(scheduler: str | None) -> Iterator[None]:
    """Run the block's parallel work on the Dask cluster whose scheduler is at this address.

    With no scheduler, the work stays local. Every worker must have the same version of hwr.
    """
    if scheduler is None:
        yield
        return
    from distributed import Client, KilledWorker  # optional: from the `cluster` extra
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
