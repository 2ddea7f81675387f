"""Data against simulation: a stack, a signal, variations, two variables, a fit and a workspace.

It writes its ntuples to out/resonance/, where configs/resonance.toml does the same as one job.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import uproot

import debinning as db

FOLDER = Path("out/resonance")
rng = np.random.default_rng(1)


def top(size, slope=60):
    return {"mass": rng.gamma(3, slope, size), "met": rng.gamma(3, 25, size)}


def drell_yan(size):
    return {"mass": 50 + rng.exponential(70, size), "met": rng.rayleigh(25, size)}


def resonance(size):
    return {"mass": rng.normal(250, 10, size), "met": rng.gamma(6, 20, size)}


def write(name, columns):
    with uproot.recreate(FOLDER / f"{name}.root") as file:
        file.mktree("events", dict.fromkeys(columns, "float64")).extend(columns)


FOLDER.mkdir(parents=True, exist_ok=True)
observed = [top(3000), drell_yan(5000), resonance(200)]
write("data", {name: np.concatenate([part[name] for part in observed]) for name in observed[0]})
simulated = {
    "top": top(12_000),
    "top_other": top(12_000, slope=62),
    "drell_yan": drell_yan(10_000),
    "signal": resonance(2000),
}
for name, columns in simulated.items():
    write(name, {**columns, "weight": rng.normal(1, 0.1, len(columns["mass"]))})

VARIABLES = {"mass": "mass", "met": "met"}
RANGES = {"mass": (100, 400), "met": (0, 200)}
SHARED = {"lumi": 0.016, "met_scale": {"met": ("met * 1.03", "met * 0.97")}}


def curves(name, **options):
    """Both variables, and all their variations, from one pass over the file."""
    samples = db.read(FOLDER / f"{name}.root", VARIABLES, range=RANGES, **options)
    return {variable: db.binless(sample) for variable, sample in samples.items()}


data = curves("data")
generator = {"generator": FOLDER / "top_other.root"}
stack = {
    "Top": curves("top", weight="weight", scale=0.25, vary=SHARED | generator),
    "Drell–Yan": curves("drell_yan", weight="weight", scale=0.5, vary=SHARED),
}
signal = curves("signal", weight="weight", scale=0.1, vary=SHARED)
models = {
    variable: {
        "backgrounds": {label: part[variable] for label, part in stack.items()},
        "signals": {"Z′ (250 GeV)": signal[variable]},
    }
    for variable in VARIABLES
}

peak = db.fit(data["mass"], "peak", range=(150, 400), shape="gaussian", background="exponential")
print(peak)

# Fit it with: pyhf fit out/resonance/workspace.json
db.export(FOLDER / "workspace.json", data["mass"], np.arange(100, 401, 10), **models["mass"])

_, axes = plt.subplots(1, 2, figsize=(14, 6), layout="constrained")
shown = {"unit": "GeV", "panel": "ratio"}
db.plot(data["mass"], fit=peak, ax=axes[0], xlabel=r"$m_{\ell\ell}$", **shown, **models["mass"])
db.plot(data["met"], ax=axes[1], xlabel=r"$p_T^{miss}$", signal_scale=5, **shown, **models["met"])
plt.savefig("resonance.png")
