"""A trigger's turn-on in data and in simulation, its fit, and their scale factor.

It writes its ntuples to out/trigger/, where configs/trigger.toml does the same as one job.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import uproot

import debinning as db

FOLDER = Path("out/trigger")
rng = np.random.default_rng(1)


def write(name, size, threshold, resolution, plateau):
    pt, eta = 10 + rng.gamma(2, 12, size), rng.uniform(-2.4, 2.4, size)
    is_seen = rng.random(size) < plateau * (1 - 0.02 * eta**2)
    columns = {"pt": pt, "eta": eta, "fired": is_seen & (rng.normal(pt, resolution) > threshold)}
    with uproot.recreate(FOLDER / f"{name}.root") as file:
        file.mktree("events", {key: c.dtype for key, c in columns.items()}).extend(columns)


def efficiency(name):
    path, limits = FOLDER / f"{name}.root", (10, 80)
    return db.efficiency(
        db.read(path, "pt", cut="fired", range=limits), db.read(path, "pt", range=limits)
    )


FOLDER.mkdir(parents=True, exist_ok=True)
write("data", 8000, threshold=25, resolution=3, plateau=0.94)
write("simulation", 30_000, threshold=24, resolution=2.5, plateau=0.98)

curves = {"Data": efficiency("data"), "Simulation": efficiency("simulation")}
turn_on = db.fit(curves["Data"], "turn_on", unit="GeV")
print(turn_on)

db.export(FOLDER / "scale_factor.json", db.ratio(*curves.values()))
db.plot(curves, fit=turn_on, panel="ratio", xlabel="$p_T$")
plt.savefig("trigger.png")
