"""The command line. Each command imports what it needs, so that `--help` is quick."""

from collections.abc import Callable
from functools import reduce
from pathlib import Path
from typing import Any

import click

from debinning.app.config import Job, job_from, read_job
from debinning.errors import DebinningError

Command = Callable[..., None]
_DEFAULT_OUT = "debinning-out"


class _BadInput(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except DebinningError as error:
            raise _BadInput(str(error)) from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="debinning")
def main() -> None:
    """Densities, kinks and endpoints from ROOT ntuples, with no bins to choose."""


def _out(default: str | None) -> Callable[[Command], Command]:
    return click.option(
        "--out",
        type=click.Path(file_okay=False, path_type=Path),
        default=default,
        metavar="DIR",
        help=f"Folder for the results.  [default: {default or 'as in the config'}]",
    )


def _smoothing(text: str) -> str | float:
    return text if text == "auto" else float(text)


def _order_or_name(text: str) -> str | int:
    return int(text) if text.isdecimal() else text


_PAIR: dict[str, Any] = {"type": (float, float), "metavar": "LO HI"}
_FIT_OPTIONS = (
    click.option(
        "--fit", "models", multiple=True, metavar="MODEL", help="kink, endpoint, edge or peak."
    ),
    click.option("--fit-range", help="Range of the fit.", **_PAIR),
    click.option("--fit-target", metavar="curve|events", help="What is fitted.  [default: curve]"),
    click.option(
        "--fit-background",
        type=_order_or_name,
        metavar="KIND",
        help="An order, exponential or none.  [default: auto]",
    ),
    click.option("--fit-shape", metavar="SHAPE", help="gaussian, voigt or crystal_ball."),
    click.option(
        "--toys", type=float, metavar="N", help="Background-only toys, for a significance."
    ),
    click.option("--profile", is_flag=True, default=None, help="Plot the fit's profile."),
    click.option(
        "--stability",
        is_flag=True,
        default=None,
        help="Vary the binning, the smoothing and the fit range.",
    ),
)
_CLUSTER_OPTIONS = (
    click.option(
        "--workers", type=click.IntRange(1, 1024), metavar="N", help="Start a local Dask cluster."
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Join a running Dask cluster."),
)
_JOB_OPTIONS = (
    click.argument("source", nargs=-1, required=True, metavar="SOURCE..."),
    click.argument("expression", metavar="EXPR"),
    click.option("--cut", help="Keep the events or objects that pass."),
    click.option("--weight", help="Expression for the weights."),
    click.option("--tree", help="The tree, if a file has several."),
    click.option(
        "--scale",
        type=float,
        multiple=True,
        help="Factor on the weights: once for all, or once for each SOURCE.",
    ),
    click.option(
        "--skip-bad", is_flag=True, default=None, help="Go on without files that cannot be read."
    ),
    click.option("--range", help="Range of the estimate.", **_PAIR),
    click.option("--smoothing", type=_smoothing, metavar="auto|NUMBER", help="[default: auto]"),
    *_FIT_OPTIONS,
    click.option("--seed", type=int, help="Seed of all random numbers.  [default: 0]"),
    click.option("--style", help="neutral, CMS, ATLAS, LHCb or ALICE."),
    click.option("--xlabel", help="Title of the x axis."),
    click.option("--unit", help="Unit of x, such as GeV."),
    *_CLUSTER_OPTIONS,
    _out(_DEFAULT_OUT),
)


def _with(*options: Callable[[Command], Command]) -> Callable[[Command], Command]:
    return lambda command: reduce(lambda inner, option: option(inner), reversed(options), command)


@main.command()
@_with(*_JOB_OPTIONS)
@click.option("--method", help="likelihood (the default) or paper.")
@click.option("--beta", type=float, help="β of the paper's method.")
@click.option("--boundary", help="periodic or free, for the paper's method.")
def binless(**flags: Any) -> None:
    """Estimate the density of EXPR as a curve. A SOURCE is FILE or FILE:TREE."""
    _run_flags("binless", **flags)


@main.command()
@_with(*_JOB_OPTIONS)
@click.option("--kernel", help="adaptive (the default), gaussian or growing.")
@click.option("--bins", type=int, help="Number of fine bins.")
@click.option("--draws", type=float, help="Run the Monte Carlo, in place of its exact limit.")
def binfull(**flags: Any) -> None:
    """Estimate the density of EXPR as a fine histogram. A SOURCE is FILE or FILE:TREE."""
    _run_flags("binfull", **flags)


def _take(flags: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name.removeprefix("fit_"): flags.pop(name) for name in names}


def _take_fits(flags: dict[str, Any]) -> list[dict[str, Any]]:
    names = [name for name in flags if name.startswith("fit_")] + ["toys", "profile", "stability"]
    given = [name for name in names if flags[name] is not None]
    models, options = flags.pop("models"), _take(flags, *names)
    if given and not models:
        raise DebinningError(f"--{given[0].replace('_', '-')} needs --fit MODEL.")
    return [{"model": model, **options} for model in models]


def _run_flags(estimator: str, /, out: Path, **flags: Any) -> None:
    cluster = _take(flags, "workers", "scheduler")
    flags["scale"] = flags["scale"][0] if len(flags["scale"]) == 1 else flags["scale"] or None
    config = {
        "data": _take(
            flags, "source", "expression", "cut", "weight", "tree", "range", "scale", "skip_bad"
        ),
        "fit": _take_fits(flags),
        "plot": _take(flags, "style", "xlabel", "unit"),
        "seed": flags.pop("seed"),
    }
    _run(
        job_from({**config, "estimate": {"estimator": estimator, **flags}}, Path.cwd()),
        out,
        **cluster,
    )


@main.command()
@click.argument("config", type=click.Path(path_type=Path))
@_with(*_CLUSTER_OPTIONS, _out(None))
def run(config: Path, out: Path | None, **cluster: Any) -> None:
    """Run the job in a TOML file, with background, scan, fits and labels."""
    job = read_job(config)
    _run(job, out or Path(job.out or _DEFAULT_OUT), **cluster)


@main.command()
@_out("debinning-demo")
def demo(out: Path) -> None:
    """Write a toy ROOT file, then run the whole job on it."""
    from debinning.app.demo import write_inputs

    _run(read_job(write_inputs(out)), out)


def _run(job: Job, out: Path, workers: int | None = None, scheduler: str | None = None) -> None:
    from debinning.app.cluster import client_for
    from debinning.app.job import analyse, write
    from debinning.app.terminal import print_results, reporting

    with client_for(workers, scheduler) as client, reporting():
        analysis = analyse(job, client)
        write(analysis, out)
    print_results(analysis, out)


@main.command(name="ls")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
def list_files(files: tuple[str, ...]) -> None:
    """List a file's trees, branches, types and entries."""
    from debinning.reading.api import ls

    for file in files:
        click.echo(ls(file))


@main.command()
@_out("debinning-paper")
def paper(out: Path) -> None:
    """Redraw the paper's five figures."""
    from debinning.app.paper_figures import redraw
    from debinning.app.terminal import reporting

    with reporting():
        lines = list(redraw(out))
    click.echo("\n".join(lines))
