"""What a TTree has beside plain branches."""

import numpy as np
import pytest
import uproot

import debinning as db


@pytest.mark.parametrize(
    ("name", "mean"),
    [("x", 4.5), ("twice", 9), ("score", 0.45), ("g.score", 0.45), ("lv.fP.fX", 4.5)],
)
def test_weight_alias_friend_and_members(data, name, mean):
    path = data / "tree-features.root"
    with uproot.open(path) as file:
        for source in (f"{path}:t", file["t"]):
            sample = db.read(source, name)
            assert (sample.values.mean(), sample.weights.sum()) == pytest.approx((mean, 2.5))
    assert "The weight that a tree was saved with" in str(sample)
    assert name.removeprefix("g.") in db.ls(path).trees["t"].branches


@pytest.mark.filterwarnings("ignore::debinning.DebinningWarning")
@pytest.mark.parametrize("function", [db.read, db.summarize])
def test_a_tree_with_a_weight_beside_one_without(data, function):
    events = function([data / "tree-features.root:t", {"x": np.arange(10.0) + 0.5}], "x")
    assert db.binfull(events).hist.sum().value == pytest.approx(12.5)


def test_an_unreadable_branch_stops_no_other(data):
    path = data / "uproot-issue-275-split1.root"
    branches = db.ls(path).trees["T"].branches
    assert [name for name, kind in branches.items() if "cannot be read" in kind] == ["TObject"]
    assert len(db.read(path, "a")) == db.ls(path).trees["T"].entries
    with pytest.raises(db.DebinningError, match="in the branch 'TObject'") as caught:
        db.read(path, "TObject")
    assert "damaged" not in str(caught.value)


def test_a_delphes_tree_with_two_branches_of_one_name(data):
    path = data / "uproot-issue513.root"
    assert db.ls(path).trees["Delphes"].branches["Jet.PT"] == "float[]"
    with pytest.raises(db.DebinningError, match=r"Did you mean 'Jet\.PT'"):
        db.read(path, "Jet.Pt")


def test_one_field_of_an_rntuple_needs_no_list_of_all(tmp_path, monkeypatch):
    with uproot.recreate(tmp_path / "a.root") as file:
        file.mkrntuple("events", {f"b{n}": np.arange(3.0) + n for n in range(20)})
    monkeypatch.setattr("debinning.reading.formats.branches.Branches._below", None)
    assert db.read(tmp_path / "a.root", "b7").values.tolist() == [7, 8, 9]


def test_friends_in_other_files_and_chains_of_aliases(in_root, tmp_path):
    in_root(
        """gErrorIgnoreLevel = kError;
        auto make = [](const char* file, const char* branch, int n, bool index) {
            double x; int k; TFile f(file, "RECREATE"); TTree t("t", ""); t.Branch(branch, &x);
            t.Branch("k", &k); for (k = 0; k < n; k++) { x = 10 * k; t.Fill(); }
            if (index) t.BuildIndex("k");
            f.Write();
        };
        make("far.root", "y", 3, 0); make("short.root", "s", 2, 0); make("indexed.root", "i", 3, 1);
        make("lost.root", "l", 3, 0); make("a.root", "x", 3, 0);
        TFile f("a.root", "UPDATE"); auto t = f.Get<TTree>("t");
        t->AddFriend("far = t", "far.root"); t->AddFriend("short = t", "short.root");
        t->AddFriend("indexed = t", "indexed.root"); t->AddFriend("lost = t", "lost.root");
        t->SetAlias("one", "x + y"); t->SetAlias("two", "2 * one"); t->SetAlias("loop", "loop2");
        t->SetAlias("loop2", "loop"); t->Write(); f.Close();"""
    )
    (tmp_path / "lost.root").unlink()
    assert db.read(tmp_path / "a.root", "two + far.k").values.tolist() == [0, 41, 82]
    with pytest.raises(db.DebinningError, match=r"only 2 entries.*by an index.*'lost' is not read"):
        db.read(tmp_path / "a.root", "i")
    with pytest.raises(db.DebinningError, match="by way of itself"):
        db.read(tmp_path / "a.root", "loop")
