"""Where the real files are, and the γ spectrum among them. See docs/architecture.md."""

import os
import sys
from pathlib import Path

import hist
import numpy as np

FOLDER = Path(
    os.environ.get("DEBINNING_DATA") or Path(__file__).resolve().parents[2] / "shared" / "data"
)
GAMMA_FILE = "kelp-germanium.csv"


def real_file(name=""):
    """The path of a file, or of the folder. The script ends if it is not there."""
    path = FOLDER / name
    if not path.exists():
        sys.exit(
            f"{path} is missing. Set DEBINNING_DATA to the folder of the real files, which "
            "docs/architecture.md lists."
        )
    return path


def gamma_spectrum():
    """The germanium detector's channels, as a histogram in keV."""
    energy, counts = np.loadtxt(real_file(GAMMA_FILE), delimiter=",", skiprows=1, unpack=True)
    half = (energy[-1] - energy[0]) / (len(energy) - 1) / 2
    histogram = hist.Hist(hist.axis.Regular(len(energy), energy[0] - half, energy[-1] + half))
    histogram[...] = counts
    return histogram
