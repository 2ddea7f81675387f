import importlib
import re

import numpy as np
import pytest

import debinning as db


@pytest.fixture
def tuning(project, monkeypatch):
    monkeypatch.syspath_prepend(project / "benchmarks")
    return importlib.import_module("tuning")


def test_each_constant_that_the_script_scans_is_documented_and_moves_the_result(tuning, project):
    page = (project / "docs" / "tuning.md").read_text()
    documented = dict(re.findall(r"^\| `(\w+\.\w+)` \| ([\d.]+) \|", page, flags=re.M))
    assert documented == {name: f"{tuning.shipped_value(name):g}" for name in tuning.CONSTANTS}

    events = db.toys.easy_endpoint.generate(1000, seed=1)

    def result(constant):
        group = constant.split(".")[0]
        _, estimators = tuning.GROUPS[group]
        estimate = estimators[-1](events, range=(0, 200))
        return estimate.band(simultaneous=True) if group == "bands" else estimate.density

    for constant in tuning.CONSTANTS:
        shipped = result(constant)
        with tuning.scaled(constant, 0.5):
            assert not np.array_equal(result(constant), shipped), constant
        assert np.array_equal(result(constant), shipped), constant
