"""The experiment's label, with the energies and luminosities."""

from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import mplhep
from matplotlib.axes import Axes
from matplotlib.text import Text
from matplotlib.transforms import offset_copy

from debinning.plotting.look import Look
from debinning.plotting.text import label

_INVERSE_FEMTOBARN = r"fb$^{\mathdefault{-1}}$"
_MOST_OF_FREE_WIDTH = 0.93
_WORD_SPACE = 0.25  # Of the font size. mplhep leaves less between the name and the status.


def draw_label(name: str, look: Look, ax: Axes) -> list[Text]:
    """Returns its texts. It states no energy or luminosity that was not given."""
    runs = _runs(look.lumis, look.energies)
    if name == "neutral" and not (look.status or runs):
        return []
    conditions = _atlas_lines(runs) if name == "ATLAS" else _one_line(runs)
    options: dict[str, Any] = {"data": True, "text": label(look.status or ""), "rlabel": conditions}
    options["fontsize"] = mpl.rcParams["font.size"] * 0.9
    if name == "ATLAS":
        options["fontstyle"] = ("italic", "normal", "normal", "normal")
    if name == "LHCb":
        options["fontname"] = mpl.rcParams["font.family"][0]
    draw = mplhep.label.exp_label if name == "neutral" else getattr(mplhep, name.lower()).label
    before = set(ax.get_children())
    draw(ax=ax, **options)
    added = [child for child in ax.get_children() if child not in before]
    texts = [child for child in added if isinstance(child, Text) and child.get_text()]
    for text in texts:
        if text.get_text() == options["text"] and name != "neutral":
            _move_right(text, _WORD_SPACE * options["fontsize"], ax)
    for text in texts:
        if text.get_text() == conditions and name != "ATLAS":
            _shrink_to_fit(text, [other for other in texts if other is not text], ax)
    return texts


def _runs(lumis: Sequence[float], energies: Sequence[float]) -> list[tuple[str, str]]:
    """Each luminosity with its energy, as text. A single one goes with all of the other kind."""
    if len(lumis) == len(energies):
        groups = [([lumi], [energy]) for lumi, energy in zip(lumis, energies, strict=True)]
    else:
        groups = [(list(lumis), list(energies))]
    return [
        (_listed(own_lumis, " + ", _INVERSE_FEMTOBARN), _listed(own_energies, ", ", "TeV"))
        for own_lumis, own_energies in groups
    ]


def _listed(numbers: Sequence[float], separator: str, unit: str) -> str:
    return f"{separator.join(f'{number:g}' for number in numbers)} {unit}" if numbers else ""


def _one_line(runs: Sequence[tuple[str, str]]) -> str:
    return " + ".join(
        f"{lumi} ({energy})" if lumi and energy else lumi or energy for lumi, energy in runs
    )


def _atlas_lines(runs: Sequence[tuple[str, str]]) -> str:
    lines = [(energy and rf"$\sqrt{{s}}$ = {energy}", lumi) for lumi, energy in runs]
    return "\n".join(", ".join(filter(None, line)) for line in lines)


def _move_right(text: Text, points: float, ax: Axes) -> None:
    text.set_transform(offset_copy(text.get_transform(), ax.figure.figure, points, units="points"))


def _shrink_to_fit(text: Text, others: Sequence[Text], ax: Axes) -> None:
    """Several runs would reach into the experiment's name."""
    frame, own = ax.get_window_extent(), text.get_window_extent()
    boxes = [other.get_window_extent() for other in others]
    left = max((box.x1 for box in boxes if box.y1 > frame.y1), default=frame.x0)
    share = _MOST_OF_FREE_WIDTH * (frame.x1 - left) / own.width
    if 0 < share < 1:
        text.set_fontsize(share * float(text.get_fontsize()))
