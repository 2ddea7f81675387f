"""mplhep's styles, applied for the length of a block and sized to the axes."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import mplhep
from matplotlib import font_manager

from debinning.support.checks import checked_choice

FIGURE_SIZE = (7.0, 5.6)

STYLES = {"neutral": "ROOT", "CMS": "CMS", "ATLAS": "ATLAS", "LHCb": "LHCb2", "ALICE": "ALICE"}


def style_name(style: Any) -> str:
    """The key in `STYLES`, given it in any case, or mplhep's own style, or None."""
    for name, theirs in STYLES.items():
        known = (getattr(mplhep.style, theirs), getattr(mplhep.style, name, None))
        if str(style).lower() == name.lower() or any(style is own for own in known):
            return name
    return checked_choice(style, "style", STYLES)


@contextmanager
def styled(style: Any, width: float = FIGURE_SIZE[0]) -> Iterator[None]:
    """Draw in a style, for a figure `width` inches wide. Global settings come back after."""
    size = min(max(2.4 * width, 7), 26)  # Shrunk to a column of 3.4 inches, that is 8 points.
    name = style_name(style)
    settings = dict(getattr(mplhep.style, STYLES[name]))
    with mpl.rc_context(settings):
        mpl.rcParams.update(_sized(size))
        mpl.rcParams["font.family"] = _installed_fonts()
        # mplhep's custom math fonts are looked up at drawing time too, and lack the root sign.
        mpl.rcParams["mathtext.fontset"] = "stix" if name == "LHCb" else "stixsans"
        yield


def _installed_fonts() -> list[str]:
    """A family such as "serif" is looked up when the figure is saved, after the style is gone."""
    rc: Any = mpl.rcParams
    names = [name for family in rc["font.family"] for name in rc.get(f"font.{family}", [family])]
    installed = {name.lower(): name for name in font_manager.get_font_names()}
    return [*[installed[n.lower()] for n in names if n.lower() in installed][:1], "DejaVu Sans"]


def _sized(size: float) -> dict[Any, Any]:
    settings: dict[str, Any] = {
        "font.size": size,
        "axes.labelsize": size,
        "axes.labelpad": size / 4,
        "axes.linewidth": size / 15,
        "axes.formatter.use_mathtext": False,
        "axes.formatter.limits": (-4, 6),
        "lines.linewidth": size / 8,
        "lines.markersize": size / 4,
        "legend.fontsize": size * 0.8,
        "errorbar.capsize": 0,
        "legend.frameon": False,
        "legend.labelspacing": 0.3,
        "legend.handlelength": 1.8,
        "legend.borderpad": 0.4,
        "legend.borderaxespad": 0.6,
        "legend.columnspacing": 1.0,
        "legend.handletextpad": 0.5,
        "hatch.linewidth": size / 28,
        "figure.autolayout": False,
        "savefig.transparent": False,
        "savefig.bbox": "standard",
        "text.usetex": False,
        "pdf.fonttype": 42,
    }
    for axis in ("xtick", "ytick"):
        settings[f"{axis}.labelsize"] = size * 0.88
        for kind, length in (("major", 0.5), ("minor", 0.25)):
            settings[f"{axis}.{kind}.size"] = size * length
            settings[f"{axis}.{kind}.width"] = size / 18
        settings[f"{axis}.major.pad"] = size * 0.35
    return settings
