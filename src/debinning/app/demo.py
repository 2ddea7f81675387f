"""`debinning demo`: a toy ntuple, and the job that runs on it."""

from pathlib import Path

import uproot

from debinning import toys
from debinning.storage.atomic import staged

_CONFIG = """\
# Edit this file and run it again with: debinning run demo.toml
[data]
source = "demo.root:events"
expression = "mass"
range = [0, 200]

[[fit]]
model = "endpoint"
range = [110, 200]

[plot]
xlabel = "Invariant mass"
unit = "GeV"
"""


def write_inputs(folder: Path) -> Path:
    """Write the ntuple and the config; the config's path."""
    with staged(folder) as scratch:
        with (scratch / "demo.root").open("w+b") as stream, uproot.recreate(stream) as file:
            tree = file.mktree("events", {"mass": "float64"})
            tree.extend({"mass": toys.easy_endpoint.generate(5000, seed=0)})
        (scratch / "demo.toml").write_text(_CONFIG, encoding="utf-8")
    return folder / "demo.toml"
