"""The pulls that the panel draws, for data and simulation from one distribution."""

import argparse
from itertools import product

from common import in_parallel, print_header, print_row, seed_of  # First: it sets the threads.

# isort: split
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from spectra import BY_NAME

import debinning as db

EVENTS = 20_000
SPECTRA = ("easy endpoint", "Z peak", "jet pT", "classifier score", "decay time", "three Υ")
# The number of simulated events, their weights, and the bins.
SIMULATIONS = (
    (EVENTS, "unweighted", True),
    (EVENTS, "negative", True),
    (EVENTS // 100, "unweighted", True),
    (EVENTS // 100, "spread", True),
    (EVENTS // 100, "unweighted", 8),
)


def drawn_pulls(data, simulation, bins):
    """The heights of the points in the panel."""
    figure = Figure()
    FigureCanvasAgg(figure)
    options = {"panel": "pull", "histogram": bins, "band": False, "legend": False}
    db.plot(data, backgrounds={"Simulation": simulation}, ax=figure.add_subplot(), **options)
    pulls = np.asarray(figure.axes[1].containers[0].lines[0].get_ydata(), dtype=float)
    return pulls[np.isfinite(pulls)]


def experiment(case):
    """The pulls of one sample of data against each kind of simulation.

    The sizes are Poisson's, as they are after a selection: the errors include that of the yield.
    """
    spectrum, rng = BY_NAME[case[0]], np.random.default_rng(seed_of("pulls", *case))
    data = db.binless(spectrum.draw(rng.poisson(EVENTS), rng), range=spectrum.range)
    found = []
    for size, kind, bins in SIMULATIONS:
        x, weights = spectrum.draw_weighted(rng.poisson(size), rng, kind)
        weights = (np.ones(len(x)) if weights is None else weights) * EVENTS / size
        simulation = db.binless(x, weights=weights, range=spectrum.range)
        found.append(drawn_pulls(data, simulation, bins))
    return found


def rms_with_error(toys):
    """The bins of one toy move together, so the error comes from the scatter between toys."""
    squares = np.array([np.mean(pulls**2) for pulls in toys])
    rms = np.sqrt(squares.mean())
    return f"{rms:.2f} ± {squares.std(ddof=1) / np.sqrt(len(squares)) / (2 * rms):.2f}"


def title_of(size, kind, bins):
    return f"{size} simulated, {kind}" + ("" if bins is True else f", {bins} bins")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--spectra", nargs="+", choices=BY_NAME, default=SPECTRA, metavar="NAME")
    parser.add_argument("--toys", type=int, default=30)
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    results = in_parallel(
        experiment, product(options.spectra, range(options.toys)), options.workers
    )
    print(f"The RMS of the pulls of {EVENTS} events. The target is 0.85 to 1.15.")
    print_header("Spectrum", *(title_of(*simulation) for simulation in SIMULATIONS))
    everything = []
    for name in options.spectra:
        toys = [next(results) for _ in range(options.toys)]
        everything += toys
        print_row(name, *map(rms_with_error, zip(*toys, strict=True)))
    columns = list(zip(*everything, strict=True))
    print_row("All", *map(rms_with_error, columns))
    print_row("Beyond 3σ", *(f"{np.mean(np.abs(np.concatenate(c)) > 3):.1%}" for c in columns))


if __name__ == "__main__":
    main()
