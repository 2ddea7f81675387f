"""Right answers computed with uproot, Awkward, Vector and NumPy directly."""

import pytest

import debinning as db

NANO = "nanoAOD_2015_CMS_Open_Data_ttbar.root"
RNTUPLE = "Run2012BC_DoubleMuParked_Muons_1000evts_rntuple_v1-0-0-0.root"
PT = "sqrt(Muon_Px**2 + Muon_Py**2)"
DIMUON = "mass(Muon_pt, Muon_eta, Muon_phi, Muon_mass)"
ROWS = [
    ("uproot-Zmumu.root", "M", "Q1 != Q2 && M > 60 && M < 120", None, 2004, 89.158807, None),
    ("uproot-HZZ.root", PT, None, "EventWeight", 3825, 52.286739, 27.1046),
    ("uproot-HZZ.root", PT, f"{PT} > 40", "EventWeight", 2358, 66.376773, 16.6053),
    (NANO, "Jet_pt[0]", None, "genWeight", 186, 44.204343, 3.02696e7),
    (NANO, "MET_pt", "Sum$(Jet_pt > 30) >= 2", None, 34, 58.774197, None),
    (RNTUPLE, "Muon_pt", "abs(Muon_eta) < 2.1", None, 2146, 19.296747, None),
    ("uproot-small-evnt-tree-fullsplit.root", "P3.Py", None, None, 100, 49.5, None),
    ("uproot-leaflist.root", "leaflist.x", None, None, 5, 3.22, None),
    (RNTUPLE, DIMUON, "nMuon == 2 && Muon_charge[0] != Muon_charge[1]", None, 415, 35.043057, None),
    ("Zmumu_Run2011A_masses.csv", "M", None, None, 10851, 88.402547, None),
    ("peakdata3.csv", "M", None, None, 19519, 9.402396, None),
]


@pytest.mark.parametrize(("file", "expression", "cut", "weight", "count", "mean", "total"), ROWS)
def test_known_answers(data, file, expression, cut, weight, count, mean, total):
    sample = db.read(data / file, expression, cut=cut, weight=weight)
    assert len(sample.values) == count
    assert sample.values.mean() == pytest.approx(mean, rel=1e-6)
    assert (
        sample.weights.sum() == pytest.approx(total, rel=1e-5) if weight else sample.weights is None
    )


@pytest.mark.parametrize(
    ("source", "expression", "cause"),
    [
        ("uproot-nesteddirs.root", "one", "several trees: one/two/tree, one/tree, three/tree"),
        ("uproot-empty.root", "x", "0 entries read"),
        ("uproot-histograms.root", "x", "no tree.*one \\(TH1F\\)"),
        ("uproot-histograms.root:one", "x", "is a histogram"),
        ("uproot-Zmumu.root", "Type", "Zmumu.root: 'Type' holds text"),
        ("uproot-leaflist.root", "leaflist", "pick one: leaflist.x"),
        ("uproot-small-evnt-tree-fullsplit.root", "P3", "pick one: P3.Px"),
        (NANO, "Jet_Pt", "Did you mean 'Jet_pt'"),
        (NANO, "Jet_pt + Muon_pt", "different lengths"),
    ],
)
def test_errors_name_the_cause(data, source, expression, cause):
    with pytest.raises(db.DebinningError, match=cause):
        db.read(data / source, expression)


def test_ls(data):
    listing = db.ls(data / "uproot-nesteddirs.root")
    assert {name: tree.entries for name, tree in listing.trees.items()} == {
        "one/two/tree": 100,
        "one/tree": 4,
        "three/tree": 100,
    }
    assert listing.trees["one/tree"].branches["two"] == "float"
    assert "three (TH1F)" in str(db.ls(data / "uproot-histograms.root"))


def test_computed_masses_are_the_recorded_ones(data):
    four = ", ".join(f"px{n}, py{n}, pz{n}, E{n}" for n in range(1, 5))
    ratio = db.read(data / "4mu_2012.csv", f"mass_pxpypze({four}) / M").values
    assert ratio == pytest.approx([1] * 95, rel=1e-3)
    two = "mass_pxpypze(px1, py1, pz1, E1, px2, py2, pz2, E2) / M"
    assert db.read(data / "uproot-Zmumu.root", two, cut="M > 10").values == pytest.approx(
        1, rel=1e-3
    )


def test_split_objects_fixed_arrays_and_directories(data):
    split = data / "uproot-small-evnt-tree-fullsplit.root"
    for expression in ("evt.P3.Py", "ArrayF32[3]", "Max$(ArrayI16)", "`evt/U64`"):
        assert db.read(split, expression).values.tolist() == list(range(100))
    assert len(db.read(split, "StlVecF64", weight="I32")) == 450
    assert len(db.read(data / "uproot-nesteddirs.root:one/tree", "two")) == 4
