"""From the arguments that `fit`, `stability` and `search` share to a `Request`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from debinning.estimators.api import binless
from debinning.fitting.models.wishes import Wishes
from debinning.fitting.request import Request, checked_models, checked_windows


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
        wishes=Wishes(*({} if table is None else table for table in wishes)),
    )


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
