"""From the arguments that `fit`, `stability` and `search` share to a `Request`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from debinning.estimators.api import binless
from debinning.fitting.models.wishes import Wishes
from debinning.fitting.request import Request, checked_models, checked_windows
from debinning.fitting.turn_on.request import TurnOnRequest


def request_of(
    model: Any,
    shape: str,
    background: Any,
    resolution: Any,
    side: Any,
    exclude: Any,
    unit: Any,
    *wishes: Any,
) -> Request:
    """`wishes` are the tables fixed, limits and start."""
    return Request(
        models=checked_models(model),
        shape="auto" if shape is None else shape,
        background=_debinned(background),
        resolution=resolution,
        side=side,
        exclude=checked_windows(exclude),
        unit=unit,
        wishes=_wishes_of(wishes),
    )


def turn_on_request_of(
    shape: Any, side: Any, exclude: Any, unit: Any, *wishes: Any
) -> TurnOnRequest:
    """The same for the fit of an efficiency."""
    shape = "auto" if shape is None else shape
    return TurnOnRequest(shape, side, checked_windows(exclude), unit, _wishes_of(wishes))


def _wishes_of(tables: tuple[Any, ...]) -> Wishes:
    return Wishes(*({} if table is None else table for table in tables))


def _debinned(background: Any) -> Any:
    """With any events in it turned into their estimate."""
    if isinstance(background, Mapping):
        return {label: _debinned(item) for label, item in background.items()}
    is_ready = (
        background is None
        or np.isscalar(background)
        or callable(getattr(background, "pdf", background))
    )
    return background if is_ready else binless(background)
