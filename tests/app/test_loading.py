"""What a command imports, and in what state it leaves the garbage collector."""

import gc
import subprocess
import sys

import numpy as np
import pytest

from debinning.app.loading import loading

JOB = """
import gc, sys
from debinning.app.cli import main
main("binless m.csv m --range 60 120 --fit peak".split(), standalone_mode=False)
print(gc.isenabled(), *sys.modules)
"""


def test_a_job_with_a_fit_leaves_the_slowest_imports_alone(tmp_path):
    masses = np.random.default_rng(0).normal(91, 4, 500)
    np.savetxt(tmp_path / "m.csv", masses, header="m", comments="")
    run = subprocess.run([sys.executable, "-c", JOB], cwd=tmp_path, capture_output=True, check=True)
    collects, *modules = run.stdout.splitlines()[-1].split()
    assert collects == b"True"
    assert not {b"scipy.stats", b"scipy.signal", b"scipy.interpolate"} & set(modules)


def test_the_collector_runs_again_after_a_failed_import():
    frozen = gc.get_freeze_count()
    with pytest.raises(ImportError), loading():
        raise ImportError
    assert gc.isenabled()
    assert gc.get_freeze_count() <= frozen
