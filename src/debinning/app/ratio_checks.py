"""What a job for an efficiency or a ratio refuses before it reads."""

from collections.abc import Collection

from debinning.app.config import Job
from debinning.app.fits import check_turn_on
from debinning.app.inputs import data_table, denominator_table, overlay_table, sources_of
from debinning.app.job import in_sample
from debinning.app.keys import Table, passes_histograms
from debinning.app.paths import RATIO_ENDINGS
from debinning.app.ratio_job import has_scale_factor
from debinning.reading.locating import repeated_sources
from debinning.support.checks import checked_choice, checked_positive
from debinning.support.errors import DebinningError, warn

_NAMES = {"efficiency": "an efficiency", "ratio": "a ratio", "scale_factor": "a scale factor"}
_FOR_DENSITIES = ("background", "scan", "search", "stack", "signal")
_FIT_KEYS = ("model", "range", "shape", "side", "exclude", "fixed", "limits", "start", "profile")
_PLOTS_OF_DENSITIES = ("normalize", "rug", "signal_scale")


def check_ratio(job: Job, kind: str) -> None:
    """Refuse, in the job of one variable, the keys that do not apply and the bad values."""
    what = _NAMES[kind]
    unused = (*_FOR_DENSITIES, *(("denominator",) if kind == "efficiency" else ("fit", "overlay")))
    for name in unused:
        if getattr(job, name) not in (None, ()):
            raise DebinningError(f"[{name}] does not go with {what}.")
    if any("toy" in table for table in job.event_tables):
        raise DebinningError(f"A toy does not go with {what}; give a source.")
    for name in job.export:
        checked_choice(name, f"export of {what}", RATIO_ENDINGS)
    _refuse_others(job.estimate, ("smoothing",), "estimate", what)
    _check_smoothing(job.estimate)
    _check_plot(job, what)
    for table in job.fit:
        _refuse_others(table, _FIT_KEYS, "fit", what)
        check_turn_on(table)
    for table in job.overlay:
        with in_sample("overlay", table):
            _check_overlay(table)


def _refuse_others(table: Table, known: Collection[str], name: str, what: str) -> None:
    for key in sorted(table.keys() - set(known)):
        raise DebinningError(f"{name}.{key} does not go with {what}.")


def _check_smoothing(table: Table) -> None:
    if table.get("smoothing", "auto") != "auto":
        checked_positive(table["smoothing"], 'smoothing, if not "auto",')


def _check_plot(job: Job, what: str) -> None:
    for key in filter(job.plot.get, _PLOTS_OF_DENSITIES):
        raise DebinningError(f"plot.{key} does not go with {what}.")
    if "blind" in job.plot:
        raise DebinningError(f"A figure cannot blind {what}; use --blind-data or [data] blind.")


def _check_overlay(table: Table) -> None:
    _refuse_others(table, ("label", "data", "smoothing"), "overlay", "an efficiency")
    _check_smoothing(table)
    if "data" not in table:
        raise DebinningError("it needs a data table of its own.")
    if "range" in table["data"]:
        raise DebinningError("it has the range of the data, and takes no other.")


def check_pairs(job: Job) -> None:
    """Refuse passed events that cannot be among their total, and a quotient of the same events."""
    data = data_table(job)
    if job.kind == "ratio":
        _check_independent(data, denominator_table(job))
    if job.kind != "efficiency":
        return
    _check_passed(data)
    for table in job.overlay:
        with in_sample("overlay", table):
            _check_passed(overlay_table(job, table, {}))
    check_scale_factor(job)


def check_scale_factor(job: Job) -> None:
    """Refuse one of two efficiencies that share their events."""
    if any(map(has_scale_factor, job.parts.values())):
        _check_independent(data_table(job), overlay_table(job, job.overlay[0], {}))


def _check_passed(table: Table) -> None:
    if "expression" in table:
        return
    if not passes_histograms(table):
        raise DebinningError(
            "An efficiency needs an expression; or, if the source is a histogram, passed must be "
            "one too, as in FILE.root:NAME."
        )
    if table.get("skip_bad"):
        raise DebinningError("skip_bad could part a histogram of passed events from its total.")
    passed, total = sources_of({**table, "source": table["passed"]}), sources_of(table)
    if len(passed) != len(total):
        raise DebinningError(
            f"There are {len(passed)} histogram(s) of passed events for {len(total)} of the total."
        )


def _check_independent(first: Table, second: Table) -> None:
    own, others = sources_of(first), sources_of(second)
    repeats = len(repeated_sources(own + others))
    if repeats == len(repeated_sources(own)) + len(repeated_sources(others)):
        return
    cuts = {table.get("cut", "").strip() for table in (first, second)}
    if first.get("expression") == second.get("expression") and (len(cuts) == 1 or "" in cuts):
        raise DebinningError(
            "The two samples have events in common, but a ratio or a scale factor needs "
            "independent ones. The share of events that pass a cut is an efficiency."
        )
    warn("The two samples have a source in common. The errors hold only if no event is in both.")
