"""The command line. Each command imports what it needs, so that `--help` is quick."""

from pathlib import Path
from typing import Any

import click

from debinning.app.config import Job, job_from, read_job
from debinning.app.flag_values import bins, number_or_expression
from debinning.app.flags import (
    CLUSTER_OPTIONS,
    DEFAULT_OUT,
    EFFICIENCY_OPTIONS,
    FIT_OPTIONS,
    JOB_OPTIONS,
    RATIO_OPTIONS,
    SAVED_PLOT_OPTIONS,
    VARIABLE_OPTION,
    out_option,
    take,
    take_data,
    take_denominator,
    take_fits,
    take_plot,
    take_search,
    with_options,
)
from debinning.app.loading import loading
from debinning.support.errors import DebinningError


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


@main.command()
@with_options(*JOB_OPTIONS)
@click.option("--method", help="likelihood (the default) or paper.")
@click.option("--beta", type=float, help="β of the paper's method.")
def binless(**flags: Any) -> None:
    """Estimate the density of EXPR as a curve.

    A SOURCE is FILE or FILE:TREE; or, with no EXPR, FILE:HISTOGRAM.
    """
    _run_flags("binless", **flags)


@main.command()
@with_options(*JOB_OPTIONS)
@click.option("--kernel", help="adaptive (the default), gaussian or growing.")
@click.option("--bins", type=int, help="Number of fine bins.")
@click.option("--draws", type=float, help="Run the Monte Carlo, in place of its exact limit.")
def binfull(**flags: Any) -> None:
    """Estimate the density of EXPR as a fine histogram.

    A SOURCE is FILE or FILE:TREE; or, with no EXPR, FILE:HISTOGRAM.
    """
    _run_flags("binfull", **flags)


@main.command()
@with_options(*JOB_OPTIONS)
@click.option("--positions", type=bins, metavar="N|A,B,...", help="Where to look.  [default: 100]")
@click.option(
    "--factor",
    type=number_or_expression,
    help="On the limits, for a cross section: a number, or an expression in x.",
)
def search(**flags: Any) -> None:
    """Scan a signal's position in EXPR, for p-values and limits.

    --fit and its flags describe the signal, by default a peak, and the background.
    """
    table = take_search(flags)
    # The figure of the data shows the background by itself.
    shared = {key: table[key] for key in ("range", "background", "exclude") if key in table}
    _run_flags(
        "binless",
        {"search": table, "fit": [{"model": "background", "target": "events", **shared}]},
        **flags,
    )


@main.command()
@with_options(*EFFICIENCY_OPTIONS)
def efficiency(**flags: Any) -> None:
    """Estimate the share of events that pass, against EXPR.

    Of the events that --cut keeps, --passed says which pass. A SOURCE is FILE or FILE:TREE; or,
    with no EXPR, FILE:HISTOGRAM, and then --passed is one too.
    """
    _run_flags(None, **flags)


@main.command()
@with_options(*RATIO_OPTIONS)
def ratio(**flags: Any) -> None:
    """Estimate the ratio of two independent samples, against EXPR.

    The sample of --over has the same EXPR, tree and cut, but its own weight and scale.
    """
    _run_flags(None, {"denominator": take_denominator(flags)}, **flags)


def _run_flags(
    estimator: str | None, tables: dict[str, Any] | None = None, /, **flags: Any
) -> None:
    out, cluster = flags.pop("out"), take(flags, "workers", "scheduler")
    with loading():  # It imports the readers.
        data = take_data(flags)
    config = {
        "data": data,
        **(tables or {"fit": take_fits(flags)}),
        "plot": take_plot(flags),
        "export": flags.pop("export"),
        "edges": flags.pop("edges"),
        "seed": flags.pop("seed", None),
    }
    _run(
        job_from({**config, "estimate": {"estimator": estimator, **flags}}, Path.cwd()),
        out,
        **cluster,
    )


@main.command()
@click.argument("config", type=click.Path(path_type=Path))
@with_options(*CLUSTER_OPTIONS, out_option(None))
def run(config: Path, out: Path | None, **cluster: Any) -> None:
    """Run the job in a TOML file, with background, scan, fits and labels.

    Given a result.json, it repeats the job that made it.
    """
    with loading():
        from debinning.app.revisiting import recorded_job

    job = recorded_job(config) if config.suffix in (".json", ".root") else read_job(config)
    _run(job, out or Path(job.out or DEFAULT_OUT).expanduser(), config, **cluster)


@main.command()
@out_option("debinning-demo")
def demo(out: Path) -> None:
    """Write a toy ROOT file, then run the whole job on it."""
    from debinning.app.demo import write_inputs
    from debinning.app.terminal import reporting

    with reporting():
        config = write_inputs(out)
    _run(read_job(config), out, config)


def _run(
    job: Job,
    out: Path,
    config: Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> None:
    with loading():
        from debinning.app.cluster import client_for
        from debinning.app.inputs import input_files
        from debinning.app.job import analyse
        from debinning.app.outputs import check_folder, write
        from debinning.app.preflight import check_sources, check_values
        from debinning.app.ratio_job import analyse_ratios
        from debinning.app.terminal import print_results, reporting

    check_values(job)
    with reporting():
        check_sources(job)
    inputs = [*input_files(job), *([config] if config else [])]
    check_folder(job, out, inputs)
    with client_for(workers, scheduler) as client, reporting():
        analysis = (analyse if job.kind == "density" else analyse_ratios)(job, client)
        write(analysis, out, inputs)
    print_results(analysis, out)


@main.command()
@click.argument("result", type=click.Path(path_type=Path))
@with_options(VARIABLE_OPTION, *SAVED_PLOT_OPTIONS, out_option("debinning-replot"))
def replot(result: Path, out: Path, **flags: Any) -> None:
    """Draw a saved result again, with other labels or scales. It needs no ntuples."""
    _revisit(result, out, flags, None)


@main.command()
@click.argument("result", type=click.Path(path_type=Path))
@with_options(VARIABLE_OPTION, *FIT_OPTIONS, *SAVED_PLOT_OPTIONS, out_option("debinning-refit"))
def refit(result: Path, out: Path, **flags: Any) -> None:
    """Fit a saved result again. It needs no ntuples."""
    if not (fits := take_fits(flags)):
        raise DebinningError("refit needs --fit MODEL.")
    _revisit(result, out, flags, fits)


def _revisit(path: Path, out: Path, flags: dict[str, Any], fits: list[Any] | None) -> None:
    with loading():
        from debinning.app.inputs import input_files
        from debinning.app.outputs import write
        from debinning.app.revisiting import reopened
        from debinning.app.terminal import print_results, reporting

    stated = {
        "plot": take_plot(flags),
        "fit": fits,
        "seed": flags.get("seed"),
        "export": flags["export"] or None,
        "edges": flags["edges"],
    }
    changes = {key: value for key, value in stated.items() if value is not None}
    with reporting():
        analysis = reopened(path, changes, flags["variable"])
        # The events that the result came from are as precious as when the job read them.
        made_by = job_from(analysis.config, Path.cwd(), needs_data=False)
        write(analysis, out, [path, *input_files(made_by)], only_figures=fits is None)
    print_results(analysis, out)


@main.command(name="ls")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
def list_files(files: tuple[str, ...]) -> None:
    """List a file's trees, branches, types and entries."""
    from debinning.reading.api import ls

    for file in files:
        click.echo(ls(file))


@main.command()
@out_option("debinning-paper")
def paper(out: Path) -> None:
    """Redraw the paper's five figures."""
    from debinning.app.paper_figures import redraw
    from debinning.app.terminal import reporting

    with reporting():
        lines = list(redraw(out))
    click.echo("\n".join(lines))
