import importlib
import re
from itertools import product

import numpy as np
import pytest

import debinning as db


@pytest.fixture
def tuning(project, monkeypatch):
    monkeypatch.syspath_prepend(project / "benchmarks")
    return importlib.import_module("tuning")


@pytest.mark.filterwarnings("ignore::debinning.DebinningWarning")
def test_each_constant_that_the_script_scans_is_documented_and_moves_the_result(tuning, project):
    page = (project / "docs" / "tuning.md").read_text()
    documented = dict(re.findall(r"^\| `(\w+\.\w+)` \| ([\d.]+) \|", page, flags=re.M))
    assert documented == {name: f"{tuning.shipped_value(name):g}" for name in tuning.CONSTANTS}

    # A corner, a narrow line, a plain law, six decades, a step: each constant acts on one of them.
    r = np.random.default_rng(1)
    line = np.r_[r.exponential(30, 300).clip(max=199), r.normal(50, 0.05, 300)]
    samples = (db.toys.easy_endpoint.generate(500, seed=1), line, r.normal(100, 20, 300))
    samples += (200 * 1e-6 ** r.random(500), r.uniform(0, 100, 100_000))

    def result(group, estimator, events):
        if estimator is db.efficiency:
            events = events[:3000]
            found = estimator(np.random.default_rng(2).normal(events, 3) > 40, events)
            return found.band(0.95) if group == "ratio_bands" else found.values
        estimate = estimator(events, range=(0, 200))
        if group.startswith(("band", "rivals")):
            return estimate.band(0.95, simultaneous=group == "band_edges")
        return estimate.density

    def is_moved(constant, factor, *case):
        with tuning.scaled(constant, factor):
            scaled = result(*case)
        return not np.array_equal(scaled, result(*case))

    for constant in tuning.CONSTANTS:
        group = constant.split(".")[0]
        cases = product((0.5, 2), [group], tuning.GROUPS[group][1][::-1], samples)
        assert any(is_moved(constant, *case) for case in cases), constant
