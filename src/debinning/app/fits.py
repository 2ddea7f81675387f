"""From [[fit]] and [search] tables to the arguments of `fit` and `search`."""

from collections.abc import Callable, Mapping
from typing import Any

import awkward as ak
import numpy as np

from debinning.app.config import Job
from debinning.app.keys import Table
from debinning.estimators.estimate import Estimate, points_of
from debinning.fitting.arguments import turn_on_request_of
from debinning.fitting.models.resolution import checked_resolution
from debinning.fitting.models.wishes import Wishes
from debinning.fitting.request import Request, checked_models, checked_windows
from debinning.fitting.turn_on.request import TURN_ON
from debinning.reading.expressions.expression import Expression
from debinning.storage.analysis import Analysis
from debinning.support.checks import Array, checked_choice, checked_positive, checked_range
from debinning.support.errors import DebinningError

_TEMPLATE = "template"
_PASSED_ON = ("range", "background", "shape", "side", "exclude", "fixed", "limits", "start")


def check_fit(job: Job, table: Table) -> None:
    """Refuse what `fit` would refuse, as far as that needs no events."""
    models = _listed(table["model"])
    if TURN_ON in models:
        raise DebinningError(
            f"The model {TURN_ON} is for an efficiency: use `debinning efficiency`, or [data] "
            f"passed. A spectrum that turns on has the background {TURN_ON}."
        )
    labels = [overlay["label"] for overlay in job.overlay]
    if (_TEMPLATE in models) != (_TEMPLATE in table):
        raise DebinningError('model = "template" and template = "LABEL" go together.')
    for label in table.get("categories", ()):
        checked_choice(label, "[[overlay]] label", labels)
    if _TEMPLATE in table:
        signals = [signal["label"] for signal in job.signal]
        checked_choice(table[_TEMPLATE], "[[signal]] or [[overlay]] label", signals + labels)
    if table.get("background") == "stack" and not job.stack:
        raise DebinningError('background = "stack" needs [[stack]] tables.')
    if "categories" in table and table.get("stability"):
        raise DebinningError("A stability report needs one spectrum, not categories.")
    checked_choice(table.get("target", "curve"), "fit target", ("curve", "events"))
    background = table.get("background", "auto")
    Request(
        # Any function can stand in for the template here.
        models=checked_models([len if model == _TEMPLATE else model for model in models]),
        shape=table.get("shape", "auto"),
        background="auto" if background in ("sample", "stack") else background,
        resolution=_resolution(table.get("resolution")),
        side=table.get("side"),
        exclude=checked_windows(table.get("exclude")),
        wishes=Wishes(*(table.get(kind, {}) for kind in ("fixed", "limits", "start"))),
    )


def target_of(analysis: Analysis, table: Table) -> Any:
    """The curve, its events, or the overlays that are the categories."""
    if "categories" in table:
        return {label: analysis.overlays[label] for label in table["categories"]}
    return points_of(analysis) if table.get("target") == "events" else analysis


def options_of(analysis: Analysis, job: Job, table: Table) -> dict[str, Any]:
    """The arguments that `fit` and `stability` share."""
    options = {key: table[key] for key in _PASSED_ON if key in table}
    samples: dict[str, Any] = {"sample": analysis.background, "stack": dict(analysis.stack)}
    if options.get("background") in samples:
        options["background"] = samples[options["background"]]
    template: Estimate | None = {**analysis.overlays, **analysis.signals}.get(
        table.get(_TEMPLATE, "")
    )
    options["model"] = [template if m == _TEMPLATE else m for m in _listed(table["model"])]
    options["resolution"] = _resolution(table.get("resolution"))
    return options | {"unit": job.plot.get("unit"), "seed": job.seed}


def check_turn_on(table: Table) -> None:
    """As `check_fit`, for the fit of an efficiency."""
    if table["model"] != TURN_ON:
        raise DebinningError(f"An efficiency has only the model {TURN_ON}, not {table['model']!r}.")
    wishes = (table.get(kind) for kind in ("fixed", "limits", "start"))
    turn_on_request_of(table.get("shape"), table.get("side"), table.get("exclude"), None, *wishes)
    checked_range(table.get("range", (0, 1)), "fit range")


def turn_on_options(job: Job, table: Table) -> dict[str, Any]:
    """The arguments of `fit` for an efficiency."""
    options = {key: table[key] for key in ("model", *_PASSED_ON) if key in table}
    return options | {"unit": job.plot.get("unit"), "seed": job.seed}


def check_search(job: Job, table: Table) -> None:
    """The same for `search`."""
    check_fit(job, table)
    if _listed(table["model"])[0] in ("kink", "background"):
        raise DebinningError(
            "A search needs a signal with a yield: peak, edge, endpoint or template."
        )
    _factor(table.get("factor"))


def search_options(analysis: Analysis, job: Job) -> dict[str, Any]:
    """The arguments of `search`."""
    table = job.search or {}
    positions = {key: table[key] for key in ("positions",) if key in table}
    return options_of(analysis, job, table) | positions | {"factor": _factor(table.get("factor"))}


def _factor(stated: Any) -> Any:
    if isinstance(stated, str):
        return _function_of_x(stated, "factor")
    return None if stated is None else checked_positive(stated, "The factor")


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _resolution(stated: Any) -> Any:
    if isinstance(stated, Mapping):
        return {category: _resolution(item) for category, item in stated.items()}
    return (
        _function_of_x(stated, "resolution")
        if isinstance(stated, str)
        else checked_resolution(stated)
    )


def _function_of_x(text: str, role: str) -> Callable[[Array], Array]:
    expression = Expression(text, role)
    for name in set(expression.columns({"x"})) - {"x"}:
        raise DebinningError(f"The {role} {text!r} may depend on x alone, not on {name!r}.")
    return lambda x: np.asarray(expression.evaluate({"x": ak.Array(x)}, len(x)), dtype=float)
