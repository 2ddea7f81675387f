"""The dimuon mass with a cut, from a jagged tree to a curve, against RDataFrame to a histogram.

Run it on a quiet machine. Both sides get two cores, are warmed up, and take turns. RDataFrame's
analysis is typed C++, compiled once with -O3, so that no timed run compiles anything.
"""

import argparse
import os
import tempfile
import time
import warnings
from pathlib import Path

import awkward as ak
import numpy as np
import uproot
from common import print_header, print_row

import debinning as db

EVENTS, BATCH, THREADS, TARGET = 5_000_000, 100_000, 2, 0.9
MASS = "mass(Muon_pt, Muon_eta, Muon_phi, Muon_mass)"
CUT = "nMuon == 2 && Sum$(Muon_charge) == 0"
RANGE = (0, 200)
ANALYSIS = """
#pragma cling optimize(3)
#include <ROOT/RDataFrame.hxx>
TH1D dimuon_histogram(const char *path, double low, double high) {
    using ROOT::RVecF, ROOT::RVecI;
    auto mass = [](const RVecF &pt, const RVecF &eta, const RVecF &phi, const RVecF &m) {
        return ROOT::VecOps::InvariantMass(pt, eta, phi, m);
    };
    ROOT::RDataFrame events("Events", path);
    return *events.Filter([](int n) { return n == 2; }, {"nMuon"})
        .Filter([](const RVecI &q) { return q[0] + q[1] == 0; }, {"Muon_charge"})
        .Define("mass", mass, {"Muon_pt", "Muon_eta", "Muon_phi", "Muon_mass"})
        .Histo1D<float>({"", "", 200, low, high}, "mass");
}
"""


def muons(rng):
    """About as many in each event as in CMS's open dimuon data, where 42% pass the cut."""
    counts = rng.choice(7, BATCH, p=[0.02, 0.10, 0.55, 0.20, 0.08, 0.03, 0.02])
    total = counts.sum()
    charge = rng.choice(np.array([-1, 1], np.int32), total)
    seconds = (np.cumsum(counts) - counts)[counts > 1] + 1
    charge[seconds] = charge[seconds - 1] * rng.choice([-1, 1], len(seconds), p=[0.76, 0.24])
    reals = {
        "pt": 3 + rng.exponential(18, total),
        "eta": rng.uniform(-2.4, 2.4, total),
        "phi": rng.uniform(-np.pi, np.pi, total),
        "mass": np.full(total, 0.10566),
    }
    columns = {name: column.astype(np.float32) for name, column in reals.items()}
    return ak.unflatten(ak.zip({**columns, "charge": charge}), counts)


def write_with_uproot(path):
    rng = np.random.default_rng(0)
    with uproot.recreate(path) as file:
        for first in range(0, EVENTS, BATCH):
            batch = muons(rng)
            if not first:
                tree = file.mktree("Events", {"Muon": batch.type.content})
            tree.extend({"Muon": batch})


def write_files(root, folder):
    """The same events with each writer's default baskets and compression."""
    paths = {writer: folder / f"dimuon-{writer}.root" for writer in ("uproot", "ROOT")}
    if not paths["uproot"].exists():
        write_with_uproot(paths["uproot"])
    if not paths["ROOT"].exists():
        root.RDataFrame("Events", str(paths["uproot"])).Snapshot("Events", str(paths["ROOT"]))
    return paths


def timed(work):
    wall, processor = time.perf_counter(), time.process_time()
    work()
    return time.perf_counter() - wall, time.process_time() - processor


def compare(root, writer, path, repeats):
    def ours():
        return db.binless(db.summarize(path, MASS, cut=CUT, range=RANGE))

    def theirs():
        return root.dimuon_histogram(str(path), *RANGE)

    # This warms both up. RDataFrame's masses are single precision, so a few cross the range's end.
    assert abs(ours().entries - theirs().Integral()) < 10
    times = np.array([[timed(ours), timed(theirs)] for _ in range(repeats)])
    (wall, processor), (peer_wall, peer_processor) = times.min(axis=0)
    seconds = (f"{taken:.3g} s" for taken in (wall, processor, peer_wall, peer_processor))
    print_row(writer, *seconds, f"{wall / peer_wall:.2f}", TARGET)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, help="keep the 400 MB of ROOT files here")
    parser.add_argument("--repeats", type=int, default=5, help="the best of these is shown")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:THREADS])
    import ROOT

    with tempfile.TemporaryDirectory() as scratch:
        paths = write_files(ROOT, options.folder or Path(scratch))
        ROOT.EnableImplicitMT(THREADS)
        ROOT.gInterpreter.Declare(ANALYSIS)
        print_header("Written by", "Time", "CPU", "RDataFrame", "Its CPU", "Ratio", "Target")
        for writer, path in paths.items():
            compare(ROOT, writer, path, options.repeats)


if __name__ == "__main__":
    main()
