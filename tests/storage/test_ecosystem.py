"""Results in the hands of the real libraries."""

import json
import pickle
import tarfile

import hist
import mplhep
import numpy as np
import pandas as pd
import pytest
import uhi.io.json
import uproot
import yaml
from iminuit import Minuit, cost
from scipy import stats

import debinning as db

TOY = db.toys.easy_endpoint
EVENTS = TOY.generate(2000)


@pytest.fixture(scope="module", params=[db.binless, db.binfull])
def estimate(request):
    return request.param(db.read({"m": EVENTS}, "m", range=TOY.range))


def test_hist_slices_and_mplhep_draws_the_binfull_histogram():
    fine = db.binfull(EVENTS, range=TOY.range)
    coarse = fine.hist[100j : 150j : hist.rebin(30)]
    assert coarse.sum().value == pytest.approx(2000 * np.ptp(fine.cdf([100, 150])), rel=1e-4)
    assert mplhep.histplot(coarse)[0].stairs.get_data().values == pytest.approx(coarse.values())
    fine.hist.reset()
    assert fine.hist.sum().value == pytest.approx(2000)


def test_to_hist_on_any_edges(estimate):
    edges = [-50, 0, 80, 100, 100.1, 200, 300]
    found, counts = estimate.to_hist(edges), np.histogram(EVENTS, edges)[0]
    assert found.sum().value == pytest.approx(2000)
    assert (np.abs(found.values() - counts) <= 3 * np.sqrt(found.values())).all()
    assert found.variances()[4] == pytest.approx(found.values()[4])
    assert found.variances()[3] < found.values()[3] / 20


def test_it_is_a_template_for_iminuit_and_a_generator(estimate):
    drawn = estimate.generate(8000, seed=1)
    assert stats.kstest(drawn, estimate.cdf).pvalue > 0.01
    mixed = np.r_[drawn, np.random.default_rng(0).uniform(0, 200, 2000)]
    for nll in (
        cost.UnbinnedNLL(mixed, lambda x, f: f * estimate.pdf(x) + (1 - f) / 200),
        cost.BinnedNLL(
            *np.histogram(mixed, 50, TOY.range),
            lambda x, f: f * estimate.cdf(x) + (1 - f) * x / 200,
        ),
    ):
        minuit = Minuit(nll, f=0.5)
        minuit.limits = (0, 0.99)
        assert minuit.migrad().values["f"] == pytest.approx(0.8, abs=0.02)


def test_the_root_file_has_plain_objects(estimate, tmp_path):
    db.save(tmp_path / "r.root", estimate)
    with uproot.open(tmp_path / "r.root") as file:
        assert (file.classname_of("histogram"), file.classname_of("curve")) == (
            "TH1D",
            "TGraph",
        )
        assert file["histogram"].values().sum() == pytest.approx(2000)
        assert np.array_equal(file["curve"].values("y"), estimate.density)
        assert np.array_equal(file["band_high"].values("y"), estimate.band()[1])


def test_root_itself_opens_it(tmp_path, in_root):
    curve = db.binless(EVENTS)
    db.save(tmp_path / "r.root", curve)
    printed = in_root(
        """TFile f("r.root");
        cout << f.Get<TH1D>("histogram")->Integral() << " " << f.Get<TGraph>("curve")->Eval(100);"""
    )
    expected = [2000, 2000 * curve.pdf(100)]
    assert list(map(float, printed.split())) == pytest.approx(expected, rel=1e-5)


def test_exports(estimate, tmp_path):
    for name, edges in (("a.csv", None), ("b.csv", 20), ("c.json", 20), ("d.tar.gz", 20)):
        db.export(tmp_path / name, estimate, edges)
    expected = estimate.to_hist(20)
    assert pd.read_csv(tmp_path / "a.csv").high.to_numpy() == pytest.approx(estimate.band()[1])
    assert pd.read_csv(tmp_path / "b.csv").events.to_numpy() == pytest.approx(expected.values())
    read = hist.Hist(
        json.loads((tmp_path / "c.json").read_text(), object_hook=uhi.io.json.object_hook)
    )
    assert np.array_equal(read.view(), expected.view())
    assert (read.axes[0].label, read.axes[0].edges[-1]) == ("m", 200)
    with tarfile.open(tmp_path / "d.tar.gz") as archive:
        (name,) = [name for name in archive.getnames() if "spectrum" in name]
        (column,) = yaml.safe_load(archive.extractfile(name))["dependent_variables"]
    assert [row["value"] for row in column["values"]] == pytest.approx(expected.values(), rel=1e-4)
    with pytest.raises(db.DebinningError, match="must end in"):
        db.export(tmp_path / "e.xlsx", estimate)
    assert len(list(tmp_path.iterdir())) == 4


def test_the_fine_histogram_of_blinded_events_has_the_variances_of_counts(tmp_path):
    x = np.random.default_rng(0).exponential(5, 2000)
    blinded = db.binfull(db.read({"x": x}, "x", range=(0, 20), blind=(3, 7)))
    db.save(tmp_path / "blinded.root", blinded)
    histogram = uproot.open(tmp_path / "blinded.root")["histogram"].to_hist()
    assert histogram[:3j].sum().variance == pytest.approx(np.sum(x < 3), rel=0.05)


def test_results_print_and_pickle(estimate):
    found = db.fit(
        estimate, lambda x, position: np.maximum(position - x, 0), range=(110, 200), background=2
    )
    tuned = db.scan(EVENTS, TOY.pdf, db.binfull)
    for result in (
        estimate,
        found,
        tuned,
        db.read({"m": EVENTS}, "m"),
        db.summarize({"m": EVENTS}, "m"),
    ):
        assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
        assert result._repr_html_().count("<tr>") == len(repr(result).splitlines())
    with pytest.warns(db.DebinningWarning, match="Skipped"):
        skipping = db.read([{"m": EVENTS}, "<b>.root"], "m", skip_bad=True)
    assert "&lt;b&gt;.root" in skipping._repr_html_()
    copy = pickle.loads(pickle.dumps(estimate))
    assert np.array_equal(copy.band(), estimate.band())
    assert not copy.density.flags.writeable
