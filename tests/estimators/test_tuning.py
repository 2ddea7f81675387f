import importlib
import re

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

    # A corner, a narrow line and a plain law: each constant acts on one of them.
    r = np.random.default_rng(1)
    line = np.r_[r.exponential(30, 300).clip(max=199), r.normal(50, 0.05, 300)]
    samples = (db.toys.easy_endpoint.generate(500, seed=1), line, r.normal(100, 20, 300))

    def result(constant, events):
        group = constant.split(".")[0]
        estimate = tuning.GROUPS[group][1][-1](events, range=(0, 200))
        if group.startswith(("band", "rivals")):
            return estimate.band(0.95, simultaneous=group == "band_edges")
        return estimate.density

    def is_moved(constant, events):
        with tuning.scaled(constant, 0.5):
            halved = result(constant, events)
        return not np.array_equal(halved, result(constant, events))

    for constant in tuning.CONSTANTS:
        assert any(is_moved(constant, events) for events in samples), constant
