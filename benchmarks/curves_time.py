"""CPU time of binless, with default settings. Set PYTHONPATH to time another checkout."""

import argparse
import time
import warnings
from functools import partial
from pathlib import Path

from common import print_header, print_row, seed_of  # First: it sets the threads for NumPy.

# isort: split
import numpy as np
from real_files import gamma_spectrum
from spectra import BY_NAME, add_spectra_option, chosen_names, groups_of

import debinning as db

EVENTS = 10**4


def cpu_seconds(work, repeats):
    """The best of a few runs, so that the first one's imports do not count."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    add_spectra_option(parser)
    options = parser.parse_args()
    warnings.simplefilter("ignore", db.DebinningWarning)
    print(f"### binless of {Path(db.__file__).parent}")
    print_header("Spectrum", "Events", "CPU time, ms")
    times = {}
    for name in chosen_names(options.spectra):
        spectrum = BY_NAME[name]
        events = spectrum.draw(EVENTS, np.random.default_rng(seed_of(name, EVENTS, 0)))
        work = partial(db.binless, events, range=spectrum.range)
        times[name] = 1000 * cpu_seconds(work, options.repeats)
        print_row(name, f"{EVENTS:,}", f"{times[name]:.0f}")
    for group, members in groups_of(times).items():
        mean = np.mean([times[name] for name in members])
        print_row(f"**{group}, mean**", f"{EVENTS:,}", f"**{mean:.0f}**")
    histogram = gamma_spectrum()
    seconds = cpu_seconds(partial(db.binless, histogram), options.repeats)
    print_row("**Germanium histogram**", f"{histogram.sum():,.0f}", f"**{1000 * seconds:.0f}**")


if __name__ == "__main__":
    main()
