"""How close each estimator comes to the truth, with default settings, against its peers."""

import argparse
import json
from functools import partial
from pathlib import Path

import numpy as np
from common import in_parallel, print_header, print_row, seed_of
from peers import PEERS
from spectra import SPECTRA

import debinning as db

TOYS = {10**3: 30, 10**4: 10, 10**5: 4}
METRICS = ("Integrated squared error", "Squared Hellinger distance")


def ours(estimator, **options):
    return lambda events, limits, grid: estimator(events, range=limits, **options).pdf(grid), np.inf


OURS = {
    "binless": ours(db.binless),
    "binfull": ours(db.binfull),
    "paper": ours(db.binless, method="paper", boundary="free"),
}


def errors(spectrum, size, toys, estimate):
    """Both metrics, averaged over toys that are the same for every estimator."""
    edges = np.linspace(*spectrum.range, 8001)
    grid, cell = (edges[1:] + edges[:-1]) / 2, edges[1] - edges[0]
    truth, rows = spectrum.pdf(grid), []
    for toy in range(toys):
        events = spectrum.draw(size, np.random.default_rng(seed_of(spectrum.name, size, toy)))
        found = np.maximum(estimate(events, spectrum.range, grid), 0)
        found /= found.sum() * cell
        squared = np.sum((found - truth) ** 2), np.sum((np.sqrt(found) - np.sqrt(truth)) ** 2) / 2
        rows.append(squared)
    return list(np.mean(rows, axis=0) * cell)


def run_case(cache, names, case):
    index, size = case
    spectrum = SPECTRA[index]

    def run(estimators):
        usable = {name: f for name, (f, most) in estimators.items() if size <= most}
        return {name: errors(spectrum, size, TOYS[size], f) for name, f in usable.items()}

    saved = cache and cache / f"{spectrum.name}-{size}-{TOYS[size]}.json"
    peers = json.loads(saved.read_text()) if saved and saved.exists() else run(PEERS)
    if saved:
        saved.write_text(json.dumps(peers))
    return run({name: OURS[name] for name in names}) | peers


def report(cases, results, names):
    columns = [*names, *PEERS]
    for metric, title in enumerate(METRICS):
        print(f"\n### {title}, over that of the best peer")
        print_header("Spectrum", "Events", *columns)
        table = []
        for (index, size), result in zip(cases, results, strict=True):
            best = min(result[name][metric] for name in PEERS if name in result)
            table.append([result[n][metric] / best if n in result else np.nan for n in columns])
            cells = ("" if np.isnan(ratio) else f"{ratio:.2f}" for ratio in table[-1])
            print_row(SPECTRA[index].name, f"{size:,}", *cells)
        means = np.exp(np.nanmean(np.log(table), axis=0))
        print_row("**Geometric mean**", "", *(f"**{mean:.2f}**" for mean in means))
        print_row("**Worst case**", "", *(f"**{worst:.2f}**" for worst in np.nanmax(table, axis=0)))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--cache", type=Path, help="a folder that keeps the peers' errors")
    parser.add_argument("--only", nargs="*", choices=OURS, default=list(OURS))
    options = parser.parse_args()
    if options.cache:
        options.cache.mkdir(parents=True, exist_ok=True)
    cases = [(index, size) for size in TOYS for index in range(len(SPECTRA))]
    run = partial(run_case, options.cache, options.only)
    report(cases, list(in_parallel(run, cases, options.workers)), options.only)


if __name__ == "__main__":
    main()
