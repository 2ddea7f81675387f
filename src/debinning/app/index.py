"""The page of a job with several variables: each figure with its yields. It needs no server."""

import math
import re
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

import numpy as np

from debinning.app.figures import plot_options
from debinning.app.paths import INDEX, tags_of
from debinning.app.yields import Yield, total_of, yield_of
from debinning.estimators.estimate import points_of
from debinning.estimators.ratios.intervals import overall
from debinning.estimators.ratios.result import Ratio, parts_of, tallies_of
from debinning.events.tally import tally_of
from debinning.plotting.seals import BLANK_SEAL, seal
from debinning.storage.analysis import Analyses, Analysis, OneAnalysis, RatioAnalysis
from debinning.support.significant_digits import with_errors

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_COLUMNS = {
    "density": ("Sample", "Yield", "Stat.", "Syst."),
    "efficiency": ("Sample", "Passed", "Total", "Efficiency"),
    "ratio": ("Sample", "Numerator", "Denominator", "Ratio"),
}
_HEAD = """\
<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Figures and yields</title>
<style>
body { font: 15px/1.4 system-ui, sans-serif; margin: 1.5rem; overflow-wrap: anywhere }
main { display: grid; gap: 2rem }
main { grid-template-columns: repeat(auto-fill, minmax(min(28rem, 100%), 1fr)) }
a { margin-right: 0.6em }
h2, p { margin: 0.4rem 0 }
img, table { width: 100% }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { border-bottom: 1px solid #ddd; padding: 0.2rem 0.5rem }
th { text-align: left }
tbody th { font-weight: normal }
td, thead th + th { text-align: right; white-space: nowrap }
pre { overflow-x: auto }
</style>
</head>
"""


def write_index(analyses: Analyses, folder: Path) -> None:
    """The page, for the files that are in the folder already."""
    tags = tags_of(analyses)
    links = [f'<a href="#variable{tag}">{_text(name)}</a>' for name, tag in tags.items()]
    sections = [_section(name, analyses[name], tag, folder) for name, tag in tags.items()]
    body = [
        "<h1>Figures and yields</h1>",
        "<nav>",
        *links,
        "</nav>",
        "<main>",
        *sections,
        "</main>",
    ]
    page = _HEAD + "\n".join(["<body>", *body, "</body>", "</html>", f"<!-- {BLANK_SEAL} -->", ""])
    (folder / INDEX).write_bytes(page.encode())
    seal(folder / INDEX)


def _text(words: object) -> str:
    return escape(_CONTROL.sub(" ", str(words)))


def _section(name: str, analysis: OneAnalysis, tag: str, folder: Path) -> str:
    low, high = analysis.range
    expression = analysis.config["data"]["expression"]
    if isinstance(analysis, Analysis):
        table = _table(_COLUMNS["density"], _rows(analysis))
    else:
        table = _table(_COLUMNS[analysis.kind], _ratio_rows(analysis))
    names = (file.name for file in sorted(folder.iterdir()))
    files = [file for file in names if re.fullmatch(rf"[a-z0-9_]+{tag}\..*(?<!png)", file)]
    # A fit could tell what the blinded window holds.
    fits = () if "blind" in analysis.config["plot"] else analysis.fits
    lines = [
        f'<section id="variable{tag}">',
        f"<h2>{_text(name)}</h2>",
        f"<p><code>{_text(expression)}</code> from {low:g} to {high:g}</p>",
        f'<a href="plot{tag}.pdf"><img src="plot{tag}.png" alt="{_text(name)}"></a>',
        *table,
        *(f"<details><summary>Fit: {_text(f.model)}</summary>{_pre(f)}</details>" for f in fits),
        "<p>" + " ".join(f'<a href="{file}">{file}</a>' for file in files) + "</p>",
        "</section>",
    ]
    return "\n".join(lines)


def _pre(result: object) -> str:
    return f"<pre>{_text(result)}</pre>"


def _rows(analysis: Analysis) -> Iterable[Sequence[str]]:
    """A label, a yield and its two errors. Signals have their true size."""
    options = plot_options(analysis.config)
    stack = {label: yield_of(part) for label, part in analysis.stack.items()}
    yield from ((label, *_cells(found)) for label, found in stack.items())
    if len(stack) > 1:
        yield "Total background", *_cells(total_of(list(analysis.stack.values())))
    yield from ((label, *_cells(yield_of(signal))) for label, signal in analysis.signals.items())
    own = (table["label"] for table in analysis.config["overlay"] if "data" in table)
    observed = [(options["label"], analysis), *((label, analysis.overlays[label]) for label in own)]
    for label, estimate in observed:
        yield (
            label,
            *(
                ("blinded", "", "")
                if "blind" in options or points_of(estimate).gap or tally_of(estimate).veto
                else _cells(yield_of(estimate))
            ),
        )


def _ratio_rows(analysis: RatioAnalysis) -> Iterable[Sequence[str]]:
    """A label, the two numbers of values, and the weighted result over the whole range."""
    options = plot_options(analysis.config)
    results: list[tuple[str, Ratio]] = [(options["label"], analysis), *analysis.overlays.items()]
    for label, result in results:
        if tallies_of(result)[1].blind:
            yield label, "blinded", "", ""
        else:
            value, low, high = overall(parts_of(result)[0])
            yield label, *map(str, result.entries), with_errors(value, (low, high))


def _cells(found: Yield) -> tuple[str, str, str]:
    """All to the second digit of the statistical error."""
    decimals = int(np.clip(1 - math.floor(math.log10(found.statistical)), 0, 12))
    events, statistical, below, above = (f"{number:.{decimals}f}" for number in found)
    systematic = f"± {above}" if above == below else f"+{above} −{below}"
    if found.events.is_integer():
        events = f"{found.events:.0f}"
    return events, f"± {statistical}", systematic if found.above or found.below else ""


def _table(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> Iterable[str]:
    yield "<table>"
    yield "<thead><tr>" + "".join(f"<th>{title}</th>" for title in columns) + "</tr></thead>"
    yield "<tbody>"
    for label, *cells in rows:
        numbers = "".join(f"<td>{cell}</td>" for cell in cells)
        yield f'<tr><th scope="row">{_text(label)}</th>{numbers}</tr>'
    yield "</tbody>"
    yield "</table>"
