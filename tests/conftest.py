import importlib.util
import os
import subprocess
import sys
from pathlib import Path

import pytest

os.environ["MPLBACKEND"] = "Agg"
# The tests run in several processes already, and their matrices are small.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

ROOT = Path(__file__).resolve().parents[1]
collect_ignore = ["releases/make_fixtures.py"]  # A script.


@pytest.fixture(scope="session")
def project():
    return ROOT


class RealFiles:
    """`data / name` is the path of a public file, which is not part of the project."""

    folder = Path(os.environ.get("DEBINNING_DATA") or ROOT.parent / "shared" / "data")
    folder = folder.expanduser().absolute()

    def __truediv__(self, name):
        """The name may be a pattern, and may end in ":tree"."""
        file = name.partition(":")[0]
        if not any(self.folder.glob(file)):
            pytest.skip(f"{file} is not in DEBINNING_DATA; docs/architecture.md says where it is")
        return self.folder / name


@pytest.fixture(scope="session")
def data():
    return RealFiles()


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")


@pytest.fixture
def write_tree(tmp_path):
    """Write columns as a TTree, and give the file's path."""
    import awkward as ak
    import uproot

    def write(name="events.root", tree="events", **columns):
        columns = {key: ak.Array(column) for key, column in columns.items()}
        path = tmp_path / name
        with path.open("w+b") as stream, uproot.recreate(stream) as file:
            file.mktree(tree, {key: c.type.content for key, c in columns.items()}).extend(columns)
        return path

    return write


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run the command line in a scratch folder."""
    from click.testing import CliRunner

    from debinning.app.cli import main

    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


@pytest.fixture
def in_root(tmp_path):
    """Run C++ in ROOT itself, in the scratch folder, and give what it prints."""
    if not importlib.util.find_spec("ROOT"):
        pytest.skip("ROOT is in the benchmark dependency group only")
    script = "import sys, ROOT; ROOT.gInterpreter.ProcessLine(sys.argv[1])"

    def run(code):
        command = [sys.executable, "-c", script, "{" + code.replace("\n", " ") + "}"]
        return subprocess.check_output(command, cwd=tmp_path, text=True)

    return run
