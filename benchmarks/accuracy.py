"""How close each estimator comes to the truth, with default settings, against its peers.

To save time, from 10,000 events on a slow peer gets all the toys only where the first two put it
within a factor 2.5 of the best quick peer. Elsewhere its entry rests on those two, and has a *.
"""

import argparse
import json
from functools import partial
from pathlib import Path

from common import in_parallel, print_header, print_row, seed_of  # First: it sets the threads.

# isort: split
import numpy as np
from peers import PEERS
from spectra import BY_NAME, add_spectra_option, chosen_names, groups_of

import debinning as db

TOYS = {10**3: 30, 10**4: 10, 10**5: 4}
METRICS = ("Integrated squared error", "Squared Hellinger distance")
SLOW = ("RooKeysPdf", "TKDE", "Bayesian blocks")
SCREENED_FROM, SCREENING_TOYS, HOPELESS = 10**4, 2, 2.5
FAR_BEHIND, WORSE = 1.25, 1.1  # Rows over these are counted: against the peers, and a saved run.

OURS = {
    "binless": db.binless,
    "binfull": db.binfull,
    "paper": partial(db.binless, method="paper", boundary="free"),
}


def our_density(estimator, events, limits, grid):
    return OURS[estimator](events, range=limits).pdf(grid)


def toy_errors(spectrum, size, toy, estimate):
    """Both metrics, on a toy that is the same for every estimator."""
    edges = np.linspace(*spectrum.range, 8001)
    grid, cell = (edges[1:] + edges[:-1]) / 2, edges[1] - edges[0]
    events = spectrum.draw(size, np.random.default_rng(seed_of(spectrum.name, size, toy)))
    found, truth = np.maximum(estimate(events, spectrum.range, grid), 0), spectrum.pdf(grid)
    found /= found.sum() * cell
    hellinger = np.sum((np.sqrt(found) - np.sqrt(truth)) ** 2) / 2
    return [np.sum((found - truth) ** 2) * cell, hellinger * cell]


def peer_errors(cache, peer, spectrum, size, toys):
    """A row for each toy. Only those that the cache lacks are run."""
    saved = cache and cache / peer / f"{spectrum.name}-{size}.json"
    rows = json.loads(saved.read_text()) if saved and saved.exists() else []
    missing = range(len(rows), toys)
    rows += [toy_errors(spectrum, size, toy, PEERS[peer][0]) for toy in missing]
    if saved and missing:
        saved.parent.mkdir(parents=True, exist_ok=True)
        unfinished = saved.with_suffix(".part")
        unfinished.write_text(json.dumps(rows))
        unfinished.replace(saved)
    return np.array(rows[:toys])


def run_peers(cache, peers, spectrum, size):
    """The mean errors of each peer, and the names of those that were stopped early."""
    usable = [peer for peer in peers if size <= PEERS[peer][1]]
    quick = {p: peer_errors(cache, p, spectrum, size, TOYS[size]) for p in usable if p not in SLOW}
    means, stopped = {peer: rows.mean(axis=0) for peer, rows in quick.items()}, []
    for peer in (peer for peer in usable if peer in SLOW):
        if quick and size >= SCREENED_FROM:
            best = np.min([rows[:SCREENING_TOYS].mean(axis=0) for rows in quick.values()], axis=0)
            ratios = peer_errors(cache, peer, spectrum, size, SCREENING_TOYS).mean(axis=0) / best
            if ratios.min() > HOPELESS:
                means[peer] = ratios * np.min([means[name] for name in quick], axis=0)
                stopped.append(peer)
                continue
        means[peer] = peer_errors(cache, peer, spectrum, size, TOYS[size]).mean(axis=0)
    return means, stopped


def run_case(options, case):
    name, size = case
    means, stopped = run_peers(options.cache, options.peers, BY_NAME[name], size)
    for estimator in options.only:
        estimate = partial(our_density, estimator)
        rows = [toy_errors(BY_NAME[name], size, toy, estimate) for toy in range(TOYS[size])]
        means[estimator] = np.mean(rows, axis=0)
    return means, stopped


def print_ratios(title, columns, ratios, limit, starred):
    """The long table, then its summaries. `ratios` is by case, and then by column."""
    print(f"\n### {title}")
    print_header("Spectrum", "Events", *columns)
    for (name, size), row in ratios.items():
        marks = dict.fromkeys(starred.get((name, size), ()), "*")
        cells = (f"{row[c]:.2f}{marks.get(c, '')}" if c in row else "" for c in columns)
        print_row(name, f"{size:,}", *cells)
    summaries = {
        "Geometric mean": lambda values: f"{np.exp(np.mean(np.log(values))):.2f}",
        "Worst": lambda values: f"{max(values):.2f}",
        f"Rows over {limit}": lambda values: f"{sum(v > limit for v in values)} of {len(values)}",
    }
    print_header("Spectra", "Summary", *columns)
    for group, members in groups_of({name for name, _ in ratios}).items():
        rows = [row for (name, _), row in ratios.items() if name in members]
        by_column = [[row[column] for row in rows if column in row] for column in columns]
        for label, summary in summaries.items():
            print_row(group, label, *(summary(values) if values else "" for values in by_column))


def report_against_peers(errors, stopped, columns):
    for metric, title in enumerate(METRICS):
        ratios = {}
        for case, means in errors.items():
            best = min((means[name][metric] for name in means if name in PEERS), default=None)
            ratios[case] = {name: mean[metric] / best for name, mean in means.items() if best}
        print_ratios(f"{title}, over that of the best peer", columns, ratios, FAR_BEHIND, stopped)


def report_against_saved(errors, path, columns):
    saved = {
        (row["spectrum"], row["events"]): row["errors"] for row in json.loads(path.read_text())
    }
    ratios = {
        case: {name: means[name][0] / old[0] for name, old in saved[case].items() if name in means}
        for case, means in errors.items()
        if case in saved
    }
    print_ratios(f"{METRICS[0]}, over that in {path.name}", columns, ratios, WORSE, {})


def save(errors, path, estimators):
    rows = [
        {"spectrum": name, "events": size, "errors": {e: list(means[e]) for e in estimators}}
        for (name, size), means in errors.items()
    ]
    path.write_text(json.dumps(rows, indent=1))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--cache", type=Path, help="a folder that keeps the peers' errors")
    parser.add_argument("--save", type=Path, help="write our own errors to this file")
    parser.add_argument("--against", type=Path, help="compare with a file that --save wrote")
    parser.add_argument("--only", nargs="*", choices=OURS, default=list(OURS))
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=list(PEERS))
    parser.add_argument("--sizes", nargs="+", type=int, choices=TOYS, default=list(TOYS))
    add_spectra_option(parser)
    options = parser.parse_args()
    if options.against and not options.against.is_file():
        parser.error(f"there is no file {options.against}")

    cases = [(name, size) for size in options.sizes for name in chosen_names(options.spectra)]
    results = in_parallel(partial(run_case, options), cases, options.workers)
    errors, stopped = {}, {}
    for case, result in zip(cases, results, strict=True):
        errors[case], stopped[case] = result
    if options.peers:
        report_against_peers(errors, stopped, [*options.only, *options.peers])
    if options.against:
        report_against_saved(errors, options.against, options.only)
    if options.save:
        save(errors, options.save, options.only)


if __name__ == "__main__":
    main()
