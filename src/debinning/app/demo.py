"""`debinning demo`: a toy ntuple, and the job that runs on it."""

from functools import partial
from pathlib import Path

import numpy as np
import uproot

from debinning import toys
from debinning.app.ownership import published
from debinning.reading.api import ls, read
from debinning.support.checks import Array
from debinning.support.errors import DebinningError

_CONFIG = """\
# Edit this file and run it again with: debinning run demo.toml
[data]
source = "demo.root:events"
expression = "mass"
range = [0, 200]

[[fit]]
model = "endpoint"
range = [110, 200]
# The toy falls in a straight line, unsmeared. Unstated, these add to the systematic error.
fixed = { power = 1 }
resolution = 0

[plot]
xlabel = "Invariant mass"
unit = "GeV"
"""


def write_inputs(folder: Path) -> Path:
    """Write the ntuple and the config; the config's path."""
    masses = toys.easy_endpoint.generate(5000, seed=0)
    with published(folder, is_own=partial(_holds_only, masses)) as scratch:
        with (scratch / "demo.root").open("w+b") as stream, uproot.recreate(stream) as file:
            file.mktree("events", {"mass": "float64"}).extend({"mass": masses})
        (scratch / "demo.toml").write_text(_CONFIG, encoding="utf-8")
    return folder / "demo.toml"


def _holds_only(masses: Array, path: Path) -> bool:
    """Whether it is an earlier demo's ntuple. Its bytes differ, since they hold the time."""
    try:
        listing = ls(path)
        branches = [list(tree.branches) for tree in listing.trees.values()]
        is_alike = branches == [["mass"]] and not listing.others
        return is_alike and np.array_equal(read(path, "mass").values, masses)
    except DebinningError:
        return False
