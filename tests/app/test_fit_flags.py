from pathlib import Path

import numpy as np
import pytest

import debinning as db


@pytest.fixture
def ntuple(write_tree):
    rng = np.random.default_rng(0)
    true = np.r_[70 * np.sqrt(rng.random(2000)), np.full(800, 91.0)]
    m = np.r_[rng.normal(true, 0.02 * true), rng.gamma(2.5, 40, 4000)]
    write_tree("simulation.root", m=rng.normal(90, 1.8, 20_000))
    write_tree("background.root", m=rng.gamma(2.5, 40, 20_000))
    return write_tree(m=m, flavour=rng.integers(2, size=len(m)))


def test_flags_state_what_the_arguments_do(cli, ntuple):
    flags = "--range 20 200 --fit edge+peak --fit-range 20 200 --fit-target events --unit GeV"
    flags += " --fit-resolution 0.02*x --fit-side upper --fit-exclude 150 160 --fit-fix power=0"
    flags += " --fit-limit position 60 inf --fit-start position_2=90"
    run = cli("binfull", ntuple, "m", *flags.split())
    expected = db.fit(
        db.read(ntuple, "m", range=(20, 200)),
        ["edge", "peak"],
        resolution=lambda x: 0.02 * x,
        side="upper",
        exclude=[(150, 160)],
        unit="GeV",
        fixed={"power": 0},
        limits={"position": (60, None)},
        start={"position_2": 90},
    )
    assert str(expected) in run.stdout
    assert expected.value == pytest.approx(70, abs=1)
    assert cli("run", "debinning-out/result.json", "--out", "again").stdout[:-15] in run.stdout


def test_a_config_with_categories_templates_and_a_background_alone(cli, ntuple):
    Path("job.toml").write_text(
        """
        data = { source = "events.root", expression = "m", range = [78, 120] }
        stack = [{ label = "Top", source = "background.root", scale = 0.2 }]
        overlay = [
            { label = "ee", data = { source = "events.root", cut = "flavour == 0" } },
            { label = "mm", data = { source = "events.root", cut = "flavour == 1" } },
            { label = "Z", data = { source = "simulation.root" } },
        ]
        fit = [
            { model = "peak", categories = ["ee", "mm"], resolution = { ee = 1.8, mm = "x/50" } },
            { model = "template", template = "Z", background = "stack", target = "events" },
            { model = "background", exclude = [[84, 98]], profile = true },
        ]
        """
    )
    assert cli("run", "job.toml").exit_code == 0
    joint, template, alone = db.load("debinning-out").fits
    assert (joint.value, template.value) == pytest.approx((91, 1), abs=0.25)
    assert "background_Top" in template.parameters
    assert alone.valid


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--fit edge --fit-resolution -1", "not negative"),
        ("--fit edge --fit-resolution 0.1*E", "on x alone, not on 'E'"),
        ("--fit edge --fit-fix power", "not NAME=VALUE"),
        ("--fit edge --fit-fix power=one", "is not a number"),
        ("--smoothing much", "is not a number"),
        ("--histogram 2.5", "neither a whole number nor a list"),
        ("--fit-fix power=1", "--fit-fix needs --fit"),
        ("--fit edge --fit-side up", "Unknown side"),
        ("--fit template", "go together"),
    ],
)
def test_slips_are_found_before_any_reading(cli, flags, cause):
    run = cli("binfull", "none.root", "m", *flags.split())
    assert run.exit_code == 2
    assert cause in run.stderr
