"""The estimators on real files: held-out likelihood, and events against curves in windows."""

import argparse
import warnings
from collections import Counter

from common import in_parallel, print_header, print_row  # First: it sets the threads for NumPy.

# isort: split
import numpy as np
import uproot
from real_files import FOLDER, GAMMA_FILE, gamma_spectrum, real_file
from windows import worst_window

import debinning as db

STUDIES = ("held-out", "windows")
ESTIMATORS = ("binless", "binfull")
SUFFIXES = (".root", ".csv", ".lhe")
LIMIT = 6  # In σ.
WARNING_LENGTH = 70


def columns_of(path, skipped):
    """The name and the values of each column that can be read. The others are counted."""
    try:
        trees = db.ls(path).trees
    except db.DebinningError:
        skipped["files that cannot be listed"] += 1
        return
    for name, tree in trees.items():
        # Opening a tree with a thousand branches takes longer than reading one of them.
        source = uproot.open(path)[name] if tree.kind == "TTree" else path
        for branch in tree.branches:
            try:
                inner = name if tree.kind == "RNTuple" else None
                values = db.read(source, f"`{branch}`", tree=inner).values
            except db.DebinningError:
                skipped["columns that are empty, not numbers, or cannot be read"] += 1
                continue
            if values.min() == values.max():
                skipped["columns with one value"] += 1
                continue
            yield f"{name}/{branch}" if len(trees) > 1 else branch, values


def check(estimator, data, values, counts):
    """The worst window and the warnings given, or no window and the error."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            estimate = getattr(db, estimator)(data)
            window = worst_window(values, counts.astype(float), estimate)
        except Exception as error:  # A crash is a finding too, and must not end the study.
            return None, [f"{type(error).__name__}: {error}"]
    return window, [str(warning.message) for warning in caught]


def check_file(path):
    """A result for each column and estimator, and the count of what was skipped."""
    results, skipped, known = {}, Counter(), {}
    for column, events in columns_of(path, skipped):
        values, counts = np.unique(events, return_counts=True)
        content = values.tobytes(), counts.tobytes()  # Many trigger bits are alike.
        if content not in known:
            known[content] = {e: check(e, events, values, counts) for e in ESTIMATORS}
        results[path.name, column] = known[content]
    if path.name == GAMMA_FILE:
        spectrum = gamma_spectrum()
        channels = spectrum.axes[0].centers, spectrum.values()
        results[path.name, "as a histogram"] = {
            e: check(e, spectrum, *channels) for e in ESTIMATORS
        }
    return results, skipped


def report_estimator(estimator, results):
    outcomes = {column: result[estimator] for column, result in results.items()}
    failed = {column: said for column, (window, said) in outcomes.items() if window is None}
    sigmas = {column: abs(window[0]) for column, (window, _) in outcomes.items() if window}
    over = sorted((c for c in sigmas if sigmas[c] > LIMIT), key=sigmas.get, reverse=True)
    silent = sum(not outcomes[column][1] for column in over)
    print(f"\n### {estimator}: events against the curve\n")
    print(
        f"{len(outcomes)} columns: {len(over)} over {LIMIT}σ, {silent} of them with no warning; "
        f"{len(failed)} errors. The largest is {max(sigmas.values(), default=0):.1f}σ."
    )
    if over:
        print_header("File", "Column", "σ", "From", "To", "Counted", "Expected", "Warned")
    for column in over:
        (sigma, low, high, seen, expected), said = outcomes[column]
        warned = " / ".join(message[:WARNING_LENGTH] for message in said) or "no"
        place = f"{low:.7g}", f"{high:.7g}"
        print_row(*column, f"{sigma:+.1f}", *place, f"{seen:.0f}", f"{expected:.5g}", warned)
    if failed:
        print_header("File", "Column", "Error")
    for column, (error,) in failed.items():
        print_row(*column, error)


def report_windows(paths, workers):
    results, skipped = {}, Counter()
    for of_file, skipped_in_file in in_parallel(check_file, paths, workers):
        results |= of_file
        skipped += skipped_in_file
    for estimator in ESTIMATORS:
        report_estimator(estimator, results)
    print("\nSkipped: " + ("; ".join(f"{n} {what}" for what, n in skipped.items()) or "none") + ".")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--only", nargs="+", choices=STUDIES, default=STUDIES)
    parser.add_argument("--splits", type=int, default=3, help="random halves of each column")
    parser.add_argument(
        "--files", nargs="+", default=["*"], metavar="GLOB", help="for windows, such as '*.csv'"
    )
    options = parser.parse_args()
    matches = {path for pattern in options.files for path in real_file().glob(pattern)}
    paths = sorted(path for path in matches if path.suffix in SUFFIXES)
    if not paths:
        parser.error(f"no data file in {FOLDER} matches {' '.join(options.files)}")
    if "held-out" in options.only:
        import held_out  # Only this study needs the peers to be installed.

        held_out.report(options.splits, options.workers)
    if "windows" in options.only:
        report_windows(paths, options.workers)


if __name__ == "__main__":
    main()
