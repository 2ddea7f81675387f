"""Workspaces in the hands of pyhf, and what the other exports say of errors."""

import json
import tarfile
import warnings

import hist
import numpy as np
import pandas as pd
import pytest
import uhi.io.json
import uproot
import yaml

import debinning as db

with warnings.catch_warnings(action="ignore"):
    import pyhf

# pyhf calls jsonschema in a way that the latter has deprecated.
pytestmark = pytest.mark.filterwarnings("ignore:.*jsonschema:DeprecationWarning")

RANGE, EDGES = (10, 200), np.array([10, 30, 50, 80, 110, 120, 130, 140, 170, 200])
RNG = np.random.default_rng(3)
SIMULATED = RNG.exponential(60, 20_000)
OBSERVED = np.r_[RNG.exponential(60, 5000), RNG.normal(125, 5, 300)]
VARY = {"lumi": 0.02, "scale": {"m": ("m * 1.03", "m * 0.97")}, "model": {"m": "m * 0.99"}}


@pytest.fixture(scope="module")
def continuum():
    return db.binless(db.read({"m": SIMULATED}, "m", range=RANGE, scale=0.25, vary=VARY))


@pytest.fixture(scope="module")
def line():
    events = {"m": np.random.default_rng(4).normal(125, 5, 2000)}
    return db.binless(db.read(events, "m", range=RANGE, scale=0.05, vary={"lumi": 0.02}))


@pytest.fixture
def exported(continuum, line, tmp_path):
    def export(data, edges=EDGES, **changes):
        model = {"backgrounds": {"Continuum": continuum}, "signals": {"H": line}, **changes}
        db.export(tmp_path / "w.json", data, edges, **model)
        return pyhf.Workspace(json.loads((tmp_path / "w.json").read_text()))

    return export


def test_pyhf_finds_the_strength_of_the_signal(exported):
    workspace = exported(db.binless(OBSERVED, range=RANGE))
    assert workspace.observations["w"] == np.histogram(OBSERVED, EDGES)[0].tolist()
    model = workspace.model()
    assert set(model.config.parameters) == {"mu", "lumi", "scale", "model", "staterror_w"}
    best = pyhf.infer.mle.fit(workspace.data(model), model)
    assert best[model.config.poi_index] == pytest.approx(3, abs=0.6)


def test_each_parameter_moves_the_model_as_its_variation_moves_the_curve(exported, continuum):
    model = exported(db.read({"m": OBSERVED}, "m", range=RANGE)).model()

    def background(name, sigmas):
        values = np.array(model.config.suggested_init())
        values[model.config.poi_index] = 0
        values[model.config.par_slice(name)] = sigmas
        return model.expected_actualdata(values)

    nominal = background("lumi", 0)
    counts = np.histogram(SIMULATED, EDGES)[0]
    assert (np.abs(nominal - counts / 4) < 3 * np.sqrt(counts) / 4).all()
    assert background("lumi", -1) == pytest.approx(0.98 * nominal)
    for sigmas, side in zip((1, -1), continuum.variations["scale"], strict=True):
        assert background("scale", sigmas) == pytest.approx(side.to_hist(EDGES).values())
    assert background("model", 1) + background("model", -1) == pytest.approx(2 * nominal)


def test_narrow_bins_keep_the_whole_statistical_error(exported, continuum):
    sample = exported(db.read({"m": OBSERVED}, "m", range=RANGE), 190)["channels"][0]["samples"][0]
    (errors,) = [m["data"] for m in sample["modifiers"] if m["type"] == "staterror"]
    assert np.linalg.norm(errors) == pytest.approx(0.25 * np.sqrt(continuum.entries))


def test_several_signals_have_a_strength_each(exported, line):
    workspace = exported(db.read({"m": OBSERVED}, "m", range=RANGE), signals={"A": line, "B": line})
    assert workspace.model(measurement_name="B").config.poi_name == "mu_B"


@pytest.mark.filterwarnings("ignore::debinning.DebinningWarning")
def test_spikes_rounded_values_counts_and_histograms_are_counted_exactly(exported):
    values = np.r_[np.round(OBSERVED), np.full(900, 50)]
    values = values[values < 200]
    places, counts = np.unique(values, return_counts=True)
    binned = db.binless(hist.new.Reg(95, *RANGE).Double().fill(values))
    table = db.read({"m": places, "n": counts}, "m", counts="n", range=RANGE)
    for data in (db.binless(values, range=RANGE), table, db.binless(table), binned):
        assert exported(data).observations["w"] == np.histogram(values, EDGES)[0].tolist()
    with pytest.raises(db.DebinningError, match="splits a bin"):
        exported(binned, [10, 51, 200])


def test_what_cannot_be_a_workspace_is_refused(exported, continuum, line, tmp_path):
    data = db.read({"m": OBSERVED}, "m", range=RANGE)
    clashing = db.binless(db.read({"m": OBSERVED}, "m", range=RANGE, vary={"mu": 0.1}))
    for message, arguments in {
        "plain counts": {"data": continuum},
        "weights or a scale": {"data": db.read({"m": OBSERVED}, "m", range=RANGE, scale=2)},
        "needs edges": {"edges": None},
        "beyond the range of the data": {"edges": [0, 100]},
        "beyond the range of 'Continuum'": {"data": db.read({"m": OBSERVED}, "m"), "edges": 5},
        "needs signals": {"signals": None},
        "needs backgrounds": {"backgrounds": [continuum]},
        "both a background and a signal": {"signals": {"Continuum": line}},
        "rename that variation": {"signals": {"H": clashing}},
    }.items():
        with pytest.raises(db.DebinningError, match=message):
            exported(**{"data": data, **arguments})
    assert list(tmp_path.iterdir()) == []


def test_tables_carry_the_systematic_errors(line, tmp_path):
    for name, edges in (("a.csv", None), ("b.csv", [110, 125, 140]), ("c.tar.gz", [110, 125, 140])):
        db.export(tmp_path / name, line, edges)
    curve, bins = pd.read_csv(tmp_path / "a.csv"), pd.read_csv(tmp_path / "b.csv")
    assert curve.total_high.to_numpy() == pytest.approx(line.band(systematic=True)[1])
    shifts = 0.02 * bins.events.to_numpy()
    assert bins.systematic_below.to_numpy() == pytest.approx(shifts, rel=1e-3)
    with tarfile.open(tmp_path / "c.tar.gz") as archive:
        (name,) = [name for name in archive.getnames() if "spectrum" in name]
        (column,) = yaml.safe_load(archive.extractfile(name))["dependent_variables"]
    error = column["values"][0]["errors"][1]
    assert error["label"] == "sys,lumi"
    assert error["asymerror"] == pytest.approx({"minus": -shifts[0], "plus": shifts[0]}, rel=1e-3)


@pytest.mark.parametrize("estimator", [db.binless, db.binfull])
def test_fine_histograms_have_the_error_of_their_events(estimator, tmp_path):
    weights = np.random.default_rng(5).uniform(0.01, 0.02, 3000)
    estimate = estimator(SIMULATED[:3000], weights=weights)
    db.export(tmp_path / "h.json", estimate)
    text = (tmp_path / "h.json").read_text()
    histogram = hist.Hist(json.loads(text, object_hook=uhi.io.json.object_hook))
    assert histogram.sum().variance == pytest.approx(weights @ weights)
    db.save(tmp_path / "r.root", estimate)
    with uproot.open(tmp_path / "r.root") as file:
        sums = [file["histogram"].member(name) for name in ("fEntries", "fTsumw", "fTsumw2")]
    assert sums == pytest.approx([3000, weights.sum(), weights @ weights])


def test_root_itself_reports_the_effective_entries(tmp_path, in_root):
    db.save(tmp_path / "r.root", db.binless(SIMULATED[:3000], weights=np.full(3000, 0.01)))
    printed = in_root(
        """TFile f("r.root"); auto h = f.Get<TH1D>("histogram");
        cout << h->GetEffectiveEntries() << " " << h->GetMean();"""
    )
    expected = [3000, SIMULATED[:3000].mean()]
    assert list(map(float, printed.split())) == pytest.approx(expected, rel=0.01)


def test_cells_that_an_edge_splits_are_reported_with_their_events(exported):
    rounded = OBSERVED.round()
    data = db.binless(db.summarize({"m": rounded}, "m", range=RANGE))
    on_edges = np.isin(rounded, EDGES[1:-1]).sum()
    with pytest.warns(db.DebinningWarning, match=f"not exact: {on_edges} events"):
        exported(data)


@pytest.mark.parametrize("wrap", [lambda sample: sample, db.binfull])
def test_templates_follow_the_steps_of_rounded_data(tmp_path, wrap):
    rng, limits, edges = np.random.default_rng(0), (70.5, 110.5), [84, 88, 91.2, 94, 96]
    data = wrap(db.read({"m": rng.normal(91, 3, 5000).round()}, "m", range=limits))
    exact = rng.normal(91, 3, 50_000)
    smooth, rounded = (db.binless(x, range=limits) for x in (exact, exact.round()))
    db.export(tmp_path / "w.json", data, edges, backgrounds={"Z": smooth}, signals={"S": rounded})
    (channel,) = json.loads((tmp_path / "w.json").read_text())["channels"]
    for sample in channel["samples"]:
        assert sample["data"] == pytest.approx(np.histogram(exact.round(), edges)[0], rel=0.03)
