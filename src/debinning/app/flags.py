"""The flags that commands share, and the parts of a config that they stand for."""

from collections.abc import Callable, Iterable
from functools import reduce
from pathlib import Path
from typing import Any

import click

from debinning.app.flag_values import (
    assignment,
    bins,
    bins_or_switch,
    by_name,
    colours,
    number_or_expression,
    numbers,
    one_or_list,
    order_or_name,
    place_or_switch,
    smoothing,
)
from debinning.app.paths import DENSITY_EXPORTS, EXPORTS, RATIO_ENDINGS
from debinning.app.vary import variations_from
from debinning.support.errors import DebinningError

Command = Callable[..., None]
Option = Callable[[Command], Command]
DEFAULT_OUT = "debinning-out"


def out_option(default: str | None) -> Option:
    """--out."""
    return click.option(
        "--out",
        type=click.Path(file_okay=False, path_type=Path),
        callback=lambda _, __, path: path and path.expanduser(),
        default=default,
        metavar="DIR",
        help=f"Folder for the results.  [default: {default or 'as in the config'}]",
    )


def _export_option(kinds: Iterable[str]) -> Option:
    return click.option(
        "--export", multiple=True, metavar="|".join(kinds), help="Write this format too."
    )


_PAIR: dict[str, Any] = {"type": (float, float), "metavar": "LO HI"}
_REPEATED: dict[str, Any] = {"multiple": True, "callback": by_name}
_VALUES: dict[str, Any] = {"type": assignment, "metavar": "NAME=VALUE", **_REPEATED}
_NUMBERS: dict[str, Any] = {
    "type": numbers,
    "metavar": "X[,X...]",
    "multiple": True,
    "callback": one_or_list,
}
_MODELS: dict[str, Any] = {"multiple": True, "metavar": "MODEL"}
_FOR_ALL_FITS = (
    click.option("--fit-range", help="Range of the fit.", **_PAIR),
    click.option(
        "--fit-exclude",
        multiple=True,
        callback=lambda _, __, windows: [list(window) for window in windows] or None,
        help="Leave this window out of the fit.",
        **_PAIR,
    ),
    click.option("--fit-fix", "fit_fixed", help="Fix a parameter.", **_VALUES),
    click.option(
        "--fit-limit",
        "fit_limits",
        type=(str, float, float),
        metavar="NAME LO HI",
        help="Limit a parameter; inf leaves an end as it is.",
        **_REPEATED,
    ),
    click.option("--fit-start", help="Start a parameter here.", **_VALUES),
    click.option("--profile", is_flag=True, default=None, help="Plot the fit's profile."),
    click.option("--seed", type=int, help="Seed of all random numbers.  [default: 0]"),
)
_TURN_ON_OPTIONS = (
    click.option("--fit", "models", help="turn_on: its midpoint, width and plateau.", **_MODELS),
    click.option(
        "--fit-shape", metavar="SHAPE", help="gaussian, logistic or skewed.  [default: auto]"
    ),
    click.option("--fit-side", metavar="lower|upper", help="A turn-on, or a turn-off."),
    *_FOR_ALL_FITS,
)
FIT_OPTIONS = (
    click.option(
        "--fit",
        "models",
        help="kink, endpoint, edge, peak or background; edge+peak fits both at once. For a saved "
        "efficiency, turn_on.",
        **_MODELS,
    ),
    *_FOR_ALL_FITS,
    click.option("--fit-target", metavar="curve|events", help="What is fitted.  [default: curve]"),
    click.option(
        "--fit-background",
        type=order_or_name,
        metavar="KIND",
        help="An order, exponential, power_law, dijet, turn_on, step or none; in refit also "
        "sample or stack.  [default: auto]",
    ),
    click.option(
        "--fit-shape",
        metavar="SHAPE",
        help="gaussian, voigt, crystal_ball, double_crystal_ball or breit_wigner_crystal_ball.  "
        "[default: auto]",
    ),
    click.option(
        "--fit-resolution",
        type=number_or_expression,
        metavar="SIGMA",
        help="The detector's σ: a number, or an expression in x.",
    ),
    click.option("--fit-side", metavar="upper|lower", help="An endpoint, or a threshold."),
    click.option(
        "--toys", type=float, metavar="N", help="Background-only toys, to check the significance."
    ),
    click.option(
        "--stability",
        is_flag=True,
        default=None,
        help="Vary the binning, the smoothing and the fit range.",
    ),
)
_FOR_ALL_PLOTS = (
    click.option("--style", help="neutral, CMS, ATLAS, LHCb or ALICE."),
    click.option("--status", help="For the experiment's label, such as Preliminary."),
    click.option("--lumi", help="Luminosity in 1/fb, for the label.", **_NUMBERS),
    click.option("--energy", help="Collision energy in TeV, for the label.", **_NUMBERS),
    click.option("--xlabel", help="Title of the x axis."),
    click.option("--unit", help="Unit of x, such as GeV."),
    click.option("--logx/--linx", default=None, help="Scale of the x axis."),
    click.option("--logy/--liny", default=None, help="Scale of the y axis."),
    click.option("--xlim", help="Limits of the x axis; inf leaves an end automatic.", **_PAIR),
    click.option("--ylim", help="Limits of the y axis.", **_PAIR),
    click.option(
        "--colors",
        multiple=True,
        callback=colours,
        metavar="A,B,...|LABEL=A",
        help="Colours in order, or that of one label.",
    ),
    click.option(
        "--legend", type=place_or_switch, metavar="PLACE|false", help="Such as 'upper left'."
    ),
    click.option(
        "--histogram",
        type=bins_or_switch,
        metavar="N|A,B,...|false",
        help="Bins of the data points and the panel.",
    ),
    click.option("--panel", metavar="ratio|pull", help="Add a lower panel."),
    click.option("--svg", is_flag=True, default=None, help="Write the figures as SVG too."),
)
_EDGES: dict[str, Any] = {"type": bins, "metavar": "N|A,B,..."}
_PLOT_OPTIONS = (
    *_FOR_ALL_PLOTS,
    click.option("--normalize/--no-normalize", default=None, help="Draw shapes at unit area."),
    click.option("--signal-scale", type=float, help="Draw all signals this many times as large."),
    click.option("--blind", help="Hide this window, only in the figure.", **_PAIR),
)
_EXPORT_EDGES = click.option("--edges", help="Bins of the exports.", **_EDGES)
SAVED_PLOT_OPTIONS = (  # A saved result may be of any kind.
    *_PLOT_OPTIONS,
    _export_option(EXPORTS),
    _EXPORT_EDGES,
)
_RATIO_PLOT_OPTIONS = (
    *_FOR_ALL_PLOTS,
    _export_option(RATIO_ENDINGS),
    click.option("--edges", help="Bins of the CSV export, in place of the curve.", **_EDGES),
)
_PLOT_KEYS = (
    "style status lumi energy xlabel unit logx logy xlim ylim normalize colors legend histogram "
    "signal_scale panel blind svg"
)
VARIABLE_OPTION = click.option(
    "--variable", multiple=True, metavar="NAME", help="Change only this one of several variables."
)
CLUSTER_OPTIONS = (
    click.option(
        "--workers", type=click.IntRange(1, 1024), metavar="N", help="Start a local Dask cluster."
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Join a running Dask cluster."),
)
_DATA_KEYS = "source expression cut weight counts tree range scale skip_bad vary"
_DATA_OPTIONS = (
    click.argument("source", nargs=-1, metavar="SOURCE..."),
    click.argument("expression", required=False, metavar="[EXPR]"),
    click.option("--cut", help="Keep the events or objects that pass."),
    click.option("--weight", help="Expression for the weights."),
    click.option("--counts", help="Expression for how many events each row stands for."),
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
    click.option(
        "--vary",
        multiple=True,
        metavar="NAME[:BRANCH]=UP[,DOWN]",
        help="A variation: lumi=0.016, 'jes:pt=pt*1.02,pt*0.98' or model=other.root.",
    ),
    click.option("--blind-data", help="Events in this window never enter.", **_PAIR),
    click.option("--range", help="Range of the estimate.", **_PAIR),
    click.option("--smoothing", type=smoothing, metavar="auto|NUMBER", help="[default: auto]"),
)
JOB_OPTIONS = (
    *_DATA_OPTIONS,
    click.option("--boundary", metavar="periodic|free", help="Whether the two ends join."),
    *FIT_OPTIONS,
    *_PLOT_OPTIONS,
    _export_option(DENSITY_EXPORTS),
    _EXPORT_EDGES,
    *CLUSTER_OPTIONS,
    out_option(DEFAULT_OUT),
)
EFFICIENCY_OPTIONS = (
    click.option(
        "--passed",
        required=True,
        multiple=True,
        metavar="CUT",
        help="The events or objects that pass; or a histogram of them, once for each SOURCE.",
    ),
    *_DATA_OPTIONS,
    *_TURN_ON_OPTIONS,
    *_RATIO_PLOT_OPTIONS,
    *CLUSTER_OPTIONS,
    out_option(DEFAULT_OUT),
)
RATIO_OPTIONS = (
    click.option(
        "--over", required=True, multiple=True, metavar="SOURCE", help="The denominator's events."
    ),
    click.option("--over-cut", help="Its cut, in place of --cut; '' for none."),
    click.option("--over-weight", help="Expression for its weights."),
    click.option("--over-scale", type=float, multiple=True, help="Factor on its weights."),
    click.option("--normalize", is_flag=True, default=None, help="Compare shapes of unit area."),
    *_DATA_OPTIONS,
    *_RATIO_PLOT_OPTIONS,
    *CLUSTER_OPTIONS,
    out_option(DEFAULT_OUT),
)


def with_options(*options: Option) -> Option:
    """One decorator for many options."""
    return lambda command: reduce(lambda inner, option: option(inner), reversed(options), command)


def take(flags: dict[str, Any], *names: str) -> dict[str, Any]:
    """Remove those of these flags that the command has, and give them under their keys."""
    return {name.removeprefix("fit_"): flags.pop(name) for name in names if name in flags}


def _alone_or_all(values: tuple[Any, ...]) -> Any:
    return values[0] if len(values) == 1 else values or None


def take_data(flags: dict[str, Any]) -> dict[str, Any]:
    """The [data] table. The last argument is the expression, unless the sources are histograms."""
    from debinning.reading.locating import names_root_file

    data = take(flags, *_DATA_KEYS.split())
    data["blind"] = flags.pop("blind_data")
    last = data["expression"]
    if last is None:
        raise click.UsageError("Missing argument 'SOURCE...'.")
    if not data["source"] or names_root_file(last):
        data |= {"source": (*data["source"], last), "expression": None}
    data["scale"] = _alone_or_all(data["scale"])
    data["passed"] = _alone_or_all(flags.pop("passed", ()))
    data["vary"] = variations_from(data["vary"]) or None
    return data


def take_denominator(flags: dict[str, Any]) -> dict[str, Any]:
    """The [denominator] table."""
    return {
        "source": flags.pop("over"),
        "cut": flags.pop("over_cut"),
        "weight": flags.pop("over_weight"),
        "scale": _alone_or_all(flags.pop("over_scale")),
        "normalize": flags.pop("normalize"),
        "skip_bad": flags["skip_bad"],
    }


def take_fits(flags: dict[str, Any]) -> list[dict[str, Any]]:
    """A [[fit]] table for each --fit."""
    names = [name for name in flags if name.startswith("fit_")] + ["toys", "profile", "stability"]
    given = [name for name in names if flags.get(name) is not None]
    models, options = flags.pop("models"), take(flags, *names)
    if given and not models:
        flag = {"fit_fixed": "fit_fix", "fit_limits": "fit_limit"}.get(given[0], given[0])
        raise DebinningError(f"--{flag.replace('_', '-')} needs --fit MODEL.")
    return [{"model": model.split("+") if "+" in model else model, **options} for model in models]


def take_search(flags: dict[str, Any]) -> dict[str, Any]:
    """The [search] table. The flags of a fit describe its model, which is a peak by default."""
    flags["models"] = flags["models"] or ("peak",)
    first, *others = take_fits(flags)
    if others:
        raise DebinningError("A search has one model; give --fit once.")
    stated = {key: value for key, value in first.items() if value is not None}
    return stated | take(flags, "positions", "factor")


def take_plot(flags: dict[str, Any]) -> dict[str, Any]:
    """The keys of [plot] that the flags give."""
    return {
        key: value for key, value in take(flags, *_PLOT_KEYS.split()).items() if value is not None
    }
