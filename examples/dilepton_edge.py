"""A whole analysis: a dilepton edge from four-vectors in a ROOT file.

Opposite-flavour pairs have the background's shape and no signal, so they serve as the
background sample for the same-flavour pairs.
"""

import matplotlib.pyplot as plt
import numpy as np
import uproot

import debinning as db

EDGE = 78.0
rng = np.random.default_rng(1)


def lepton_pairs(masses):
    """Two massless leptons back to back, boosted along the beam, measured to 2%."""
    size = len(masses)
    cosine, phi = rng.uniform(-0.95, 0.95, size), rng.uniform(-np.pi, np.pi, size)
    boost, leptons = rng.normal(0, 1, size), {}
    for n, side in ((1, 1), (2, -1)):
        leptons[f"pt{n}"] = masses / 2 * np.sqrt(1 - cosine**2) * rng.normal(1, 0.02, size)
        leptons[f"eta{n}"] = boost + side * np.arctanh(cosine)
        leptons[f"phi{n}"] = np.angle(side * np.exp(1j * phi))
    return leptons


# A cascade decay gives masses that rise linearly up to the edge.
signal, background = EDGE * np.sqrt(rng.random(1500)), rng.gamma(2.5, 35, 24_000)
columns = lepton_pairs(np.r_[signal, background])
columns["same_flavour"] = np.r_[np.ones(len(signal), bool), rng.random(len(background)) < 0.2]
with uproot.recreate("dileptons.root") as file:
    file.mktree("events", {name: column.dtype for name, column in columns.items()}).extend(columns)

mass = "mass(pt1, eta1, phi1, 0, pt2, eta2, phi2, 0)"
data = db.read("dileptons.root", mass, cut="same_flavour", range=(10, 250))
control = db.read("dileptons.root", mass, cut="!same_flavour", range=(10, 250))

curve = db.binless(data)
edge = db.fit(curve, "edge", range=(20, 200), background=control, toys=2000)
report = db.stability(curve, "edge", range=(20, 200), background=control)
print(edge, report, sep="\n\n")

_, axes = plt.subplots(1, 3, figsize=(18, 5), layout="constrained")
db.plot(curve, fit=edge, ax=axes[0], xlabel=r"$m_{\ell\ell}$", unit="GeV")
db.plot(edge, ax=axes[1], unit="GeV")
db.plot(report, ax=axes[2], unit="GeV")
plt.savefig("dilepton_edge.png")
