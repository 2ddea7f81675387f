"""One function on many items: on a Dask client if there is one, else here."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np

from debinning.support.checks import Array
from debinning.support.errors import DebinningError
from debinning.support.progress import track

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
MOST_THREADS = 4  # Each holds a chunk in memory.
_ROWS_PER_TASK = 20
_LEAST_TO_SPLIT = 2**21  # Values. Fewer are done before threads would pay.


def run_all(
    function: Callable[[_Item], _Result],
    items: Sequence[_Item],
    task: str,
    client: Any,
    threads: int = 0,
) -> Iterator[_Result]:
    """The results in the order of the items, each exactly once.

    `threads` is the most to use, for work that releases the GIL, such as decompressing.
    """
    if client is not None:
        results = _on_cluster(function, items, client)
    elif threads:
        results = in_threads(function, items, threads)
    else:
        results = map(function, items)
    yield from track(results, task, len(items))


def parts_of_length(length: int) -> list[slice]:
    """Shares for threads. They do not depend on the machine, so neither does a sum's rounding."""
    parts = MOST_THREADS if length >= _LEAST_TO_SPLIT else 1
    return [slice(n * length // parts, (n + 1) * length // parts) for n in range(parts)]


def by_rows(function: Callable[[Array], Array], rows: Array, client: Any) -> Array:
    """`function(rows)`, for a function that treats each row by itself."""
    if client is None:
        return function(rows)
    batches = np.array_split(rows, -(-len(rows) // _ROWS_PER_TASK))
    return np.concatenate(list(run_all(function, batches, "Resampling", client)))


def _on_cluster(
    function: Callable[[_Item], _Result], items: Sequence[_Item], client: Any
) -> Iterator[_Result]:
    """Dask runs a task again if its worker dies. Only a finished task's result is ever fetched."""
    if not hasattr(client, "gather"):
        raise DebinningError(f"client must be a dask.distributed.Client, not {client!r}.")
    from distributed import KilledWorker

    # Each item is bound in, so that Dask does not look inside it for keys or tasks.
    futures = deque(client.submit(_bound(function, item), pure=False) for item in items)
    try:
        while futures:
            yield futures.popleft().result()
    except KilledWorker as error:
        raise DebinningError(f"A task killed every worker that tried it: {error}") from error
    finally:
        client.cancel(list(futures))


def _bound(function: Callable[[_Item], _Result], item: _Item) -> Callable[[], _Result]:
    def debinning() -> _Result:  # Dask's dashboard shows this name.
        return function(item)

    return debinning


def in_threads(
    function: Callable[[_Item], _Result], items: Sequence[_Item], most: int = MOST_THREADS
) -> Iterator[_Result]:
    """The results in order, of work that releases the GIL, as NumPy does on long arrays."""
    if len(items) <= 1:
        yield from map(function, items)
        return
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    threads = min(cores or 1, most)
    waiting: deque[Future[_Result]] = deque()
    pool = ThreadPoolExecutor(threads)
    try:
        for item in items:
            waiting.append(pool.submit(function, item))
            if len(waiting) > 2 * threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
