"""Shapes that are taken from an estimate: a simulated signal, or a background."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from debinning.estimators.estimate import Estimate, points_of
from debinning.fitting.models.model import SIGNAL, Feature, Model, Parameter, Term
from debinning.fitting.models.nodes import Nodes
from debinning.fitting.models.options import Option, Scene, Sighting
from debinning.fitting.models.wishes import Wishes
from debinning.support.checks import Array, Range
from debinning.support.errors import DebinningError
from debinning.support.grids import integrate

_SLACK = 0.1  # Of the fit range: a sample that ends this near to it is taken to go on.
_MOST_SCALE = 1.5


def reaches(template: Estimate, limits: Range) -> tuple[bool, bool]:
    """Whether the sample reaches the low and the high end of a range."""
    slack = _SLACK * (limits[1] - limits[0])
    return template.range[0] <= limits[0] + slack, template.range[1] >= limits[1] - slack


def cumulative_of(template: Estimate, limits: Range) -> Callable[[Array], Array]:
    """Its CDF. Past an end that `reaches` the range's, the density stays level; else it is 0."""
    low, high = np.where(reaches(template, limits), (-np.inf, np.inf), template.range)
    pdf = template.pdf(template.x)
    return lambda x: integrate(np.clip(x, low, high), template.x, pdf)


def support_of(template: Estimate, limits: Range) -> float:
    """Its effective events within a range."""
    (weights,), (variances,) = points_of(template).histogram(np.array(limits))
    return float(max(weights**2 / variances, 1.0)) if variances else 1.0


@dataclass(frozen=True)
class Templates:
    """A simulated signal, with each x turned into scale × x + shift.

    The shift is what is measured, unless it is fixed: then the scale is.
    """

    template: Estimate

    def probes(self, scene: Scene, wishes: Wishes) -> list[Option]:
        """It has only the one form."""
        if self.template.range[0] >= scene.range[1] or self.template.range[1] <= scene.range[0]:
            raise DebinningError(
                f"The simulated signal spans ({self.template.range[0]:g}, "
                f"{self.template.range[1]:g}), outside the fit range."
            )
        cumulative = cumulative_of(self.template, scene.range)

        def shape(nodes: Nodes, shift: Array, scale: Array) -> Array:
            shares = np.diff(cumulative((nodes.edges - shift) / scale))
            return np.asarray(np.maximum(shares, 0) / nodes.widths)

        reach = scene.length / 2
        shift = Parameter(0, scene.length, (-reach, reach), dimension="x")
        stretch = min(1 + reach / np.abs(scene.range).mean(), _MOST_SCALE)
        scale = Parameter(1, stretch - 1, (1 / stretch, stretch))
        if "shift" in wishes.fixed and "scale" not in wishes.fixed:
            parameters = {"scale": scale, "shift": shift}
        else:
            parameters = {"shift": shift, "scale": replace(scale, fixed=True)}
        support = support_of(self.template, scene.range)
        term = Term(SIGNAL, SIGNAL, shape, ("shift", "scale"), support=support)
        term = scene.resolution.smeared(term) if scene.resolution else term
        feature = Feature("other", position=next(iter(parameters)))
        return [Option(Model((term,), parameters | {SIGNAL: scene.events(0.7)}, (feature,)))]

    def options(self, scene: Scene, wishes: Wishes, sighting: Sighting) -> list[Option]:
        """The same."""
        return self.probes(scene, wishes)
