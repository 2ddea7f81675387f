"""Random endpoints and edges, for setting and checking how forms are weighed."""

import numpy as np
from physics import Case, from_formula


def random_case(seed):
    """A range of length 1, with a feature inside and 1,000 to 100,000 events."""
    rng = np.random.default_rng([2026, seed])
    low = rng.choice([0.15, 0.5, 1.0, 3.0])
    position = low + rng.uniform(0.35, 0.7)
    power = rng.choice([0, 0, 0.5, 1, 1, 1.5, 2])
    is_upper = rng.random() < 0.8
    length = position - low if is_upper else low + 1 - position
    rise, lean = rng.normal(0, 0.7), rng.uniform(-0.6, 1.0)

    def signal(x):
        u = np.maximum((position - x if is_upper else x - position) / length, 0)
        return np.where(u > 0, u**power, 0) * (1 + u) ** rise * np.maximum(1 + lean * u**2 / 2, 0)

    a, b = rng.uniform(0.5, 3), rng.uniform(0.5, 4)
    background = [
        lambda x: np.ones_like(x),
        lambda x: np.exp(-b * x),
        lambda x: (x + 0.3) ** -(a + 1),
        lambda x: x**a * np.exp(-a * x / (low + b / 8)),
        lambda x: 0.05 * a + (low + 1.1 - x) ** 2,
        lambda x: 1 / (1 + (b * (x - low)) ** 2),
    ][rng.integers(6)]
    width = rng.choice([0, 0.01, 0.03, 0.06]) if power else rng.choice([0.005, 0.02, 0.05])
    resolution = (
        width
        if rng.random() < 0.6 or not width
        else lambda x: width * np.sqrt(np.abs(x) / position)
    )
    events = 10 ** rng.uniform(3, 5)
    share = rng.uniform(0.35, 0.95)
    ends = (max(low - 0.25, 0.0), low + 1.25)
    return Case(
        f"random {seed}",
        "endpoint" if power else "edge",
        position,
        (low, low + 1),
        power,
        resolution,
        from_formula(signal, *ends),
        from_formula(background, low, low + 1),
        (1.6 * share * events, (1 - share) * events),
    )
