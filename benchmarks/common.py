"""What the benchmarks share: worker processes, seeds and tables."""

import os
import warnings
import zlib
from concurrent.futures import ProcessPoolExecutor

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def in_parallel(function, cases, workers):
    """`function` of each case, in order. Warnings are off: the tables count what goes wrong."""
    with ProcessPoolExecutor(
        workers, initializer=warnings.simplefilter, initargs=("ignore",)
    ) as pool:
        yield from pool.map(function, cases)


def seed_of(*case):
    return zlib.crc32(repr(case).encode())


def print_row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*cells):
    print()
    print_row(*cells)
    print_row(*["---"] * len(cells))
