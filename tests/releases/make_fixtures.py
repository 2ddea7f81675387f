"""Record a release: its public interface, and small stored results of every kind.

Run it once, with the released code installed:

    python tests/releases/make_fixtures.py tests/releases/format_N

A folder that has been committed is never made again.
"""

import gzip
import json
import os
import pickle
import shutil
import sys
import tempfile
import warnings
from contextlib import chdir
from pathlib import Path

import numpy as np
import uproot
from public_view import interface, view_of
from scipy import stats

import debinning as db
from debinning.app.cli import main

TOY = db.toys.easy_endpoint
EVENTS = TOY.generate(400, seed=1)
# A job records absolute paths, but leaves those from the home folder as they are.
JOB = """\
seed = 3
export = ["csv"]

[data]
source = "~/events.root:events"
expression = "mass"
cut = "mass > 45"
range = [40, 200]

[background]
toy = "easy_endpoint"
events = 200

[scan]

[estimate]
estimator = "binfull"
bins = 40

[[fit]]
model = "endpoint"
range = [110, 200]
background = "sample"
limits = { position = [120, inf] }
stability = true

[[stack]]
label = "$"
toy = "easy_endpoint"
events = 100

[[overlay]]
label = "Kernel"
estimator = "binfull"
kernel = "gaussian"
bins = 40

[plot]
unit = "GeV"
"""


def results():
    columns = {"x": np.r_[EVENTS, np.nan], "w": np.linspace(-0.2, 2, len(EVENTS) + 1)}
    rng = np.random.default_rng(0)
    peak = np.r_[rng.normal(4, 0.3, 150), rng.uniform(0, 10, 250)]
    curve = db.binfull(EVENTS, range=TOY.range, bins=40)
    return {
        "sample": db.read([columns, "lost.root"], "x", cut="x > 60", weight="w", skip_bad=True),
        "summary": db.summarize(columns, "x", weight="w", range=(50, 200), scale=2),
        "empty_summary": db.summarize(columns, "x", cut="x < 0"),
        "binless": db.binless(EVENTS.round(), range=TOY.range),
        "paper": db.binless(EVENTS, method="paper", smoothing=200),
        "binfull": db.binfull(EVENTS, weights=EVENTS, kernel=stats.uniform(-1, 2), bins=40),
        "scan": db.scan(EVENTS, TOY.pdf, db.binfull, bins=40),
        "fit": db.fit(peak, "peak", range=(0, 10), fixed={"width": 0.3}, toys=99),
        "stability": db.stability(curve, "kink", range=(110, 200)),
    }


def run_job():
    with uproot.recreate("events.root") as file:
        file.mktree("events", {"mass": "float64"}).extend({"mass": EVENTS})
    Path("job.toml").write_text(JOB)
    main(["run", "job.toml", "--out", "job"], standalone_mode=False)
    return db.load("job")


def record(folder):
    saved = results()
    only_pickled = {"job": run_job(), "listing": db.ls("events.root"), "toy": TOY.background}
    for name, result in (saved | only_pickled).items():
        packed = gzip.compress(pickle.dumps(result), mtime=0)
        (folder / f"{name}.pickle.gz").write_bytes(packed)
    for name, result in saved.items():
        for ending in ("json", "root"):
            db.save(f"{name}.{ending}", result)
            shutil.copy(f"{name}.{ending}", folder)
    shutil.copytree("job", folder / "job")
    for name in ("events.root", "job.toml"):
        shutil.copy(name, folder)
    views = {name: view_of(result) for name, result in (saved | only_pickled).items()}
    (folder / "expected.json").write_text(json.dumps(views) + "\n")
    (folder / "interface.txt").write_text("\n".join(interface(saved | only_pickled)) + "\n")


if __name__ == "__main__":
    target = Path(sys.argv[1]).absolute()
    target.mkdir()
    warnings.simplefilter("ignore", db.DebinningWarning)
    os.environ["HOME"] = "."
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        record(target)
