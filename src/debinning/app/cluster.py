"""The Dask client that `--workers` or `--scheduler` asks for."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from debinning.support.errors import DebinningError

_LOOPBACK = "127.0.0.1"
_TIMEOUT_SECONDS = 15


@contextmanager
def client_for(workers: int | None, scheduler: str | None) -> Iterator[Any]:
    """A client for the length of the block, or None if neither is given."""
    if workers is None and scheduler is None:
        yield None
        return
    if workers is not None and scheduler is not None:
        raise DebinningError("Give either --workers or --scheduler, not both.")
    if scheduler == "":  # As an unset shell variable gives.
        raise DebinningError("--scheduler needs an address.")
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        raise DebinningError(
            'Dask is not installed. It is the extra debinning[dask]: pip install ".[dask]".'
        ) from None
    with ExitStack() as stack:
        cluster = scheduler or stack.enter_context(
            LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host=_LOOPBACK,
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": f"{_LOOPBACK}:0"},
                silence_logs=logging.CRITICAL,
            )
        )
        try:
            client = stack.enter_context(Client(cluster, timeout=_TIMEOUT_SECONDS))
        except (OSError, ValueError) as error:
            raise DebinningError(f"Cannot join the scheduler at {scheduler}: {error}.") from None
        yield client
