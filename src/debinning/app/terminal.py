"""What the command line prints: progress, warnings and the table of results."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import click
from rich.console import Console
from rich.progress import Progress

from debinning.app.paths import INDEX
from debinning.storage.analysis import Analyses, Analysis, JobResult, OneAnalysis, by_variable
from debinning.support import progress
from debinning.support.errors import DebinningWarning


@contextmanager
def reporting() -> Iterator[None]:
    """Show progress bars on a terminal; print each warning once, if the block succeeds."""
    console = Console(stderr=True)
    bars = Progress(console=console, transient=True)

    def display(items: Iterable[Any], task: str, total: int) -> Iterator[Any]:
        bar = bars.add_task(task, total=total)
        try:
            for item in items:
                yield item
                bars.advance(bar)
        finally:
            bars.remove_task(bar)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DebinningWarning)
        with bars if console.is_terminal else nullcontext(), progress.shown_by(display):
            yield
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        click.echo(f"Warning: {message}", err=True)


def _tables_of(analysis: OneAnalysis) -> Iterable[object]:
    if isinstance(analysis, Analysis):
        return analysis, analysis.scan, *analysis.fits, *analysis.stability, analysis.search
    overlays = (f"-- {label} --\n{other}" for label, other in analysis.overlays.items())
    return analysis, *analysis.fits, *overlays, analysis.scale_factor


def print_results(result: JobResult, folder: Path) -> None:
    """Short tables. They are plain text, so that brackets in a cut are not taken for markup."""
    blocks = []
    for name, analysis in by_variable(result).items():
        blocks += [f"== {name} =="] if name else []
        blocks += map(str, filter(None, _tables_of(analysis)))
    page = f"; open {folder / INDEX}" if isinstance(result, Analyses) else ""
    click.echo("\n\n".join([*blocks, f"Written to {folder}{page}"]))
