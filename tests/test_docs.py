"""The code in the README and the docs runs, and what they name exists."""

import inspect
import re
import shlex
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

import debinning as db
from debinning.app.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]

# `make docs` runs the gallery's code.
RUN_HERE = [page for page in PAGES if page.name != "gallery.md"]


def blocks(page):
    return re.findall(r"^```(python|sh|toml)\n(.*?)^```", page.read_text(), re.M | re.S)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("docs") / "debinning-demo"
    assert CliRunner().invoke(main, ["demo", "--out", str(folder)]).exit_code == 0
    return folder


@pytest.mark.parametrize(
    "page", [page for page in RUN_HERE if blocks(page)], ids=lambda page: page.name
)
def test_the_code_runs(page, demo, cli):
    shutil.copytree(demo, demo.name)
    names = {}
    for language, code in blocks(page):
        if language == "python":
            exec(compile(code, str(page), "exec"), names)
        elif language == "toml":
            Path("job.toml").write_text(code)
            code = "debinning run job.toml"
        for line in code.replace("\\\n", "").splitlines():
            if line.startswith("debinning "):
                run = cli(*shlex.split(line, comments=True)[1:])
                assert run.exit_code == 0, run.output


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    targets = re.findall(
        r"\]\(([^)#\s]+)[^)\s]*\)|src=\"([^\"]+)",
        re.sub(r"```.*?```", "", page.read_text(), flags=re.S),
    )
    local = [t for pair in targets for t in pair if t and not t.startswith("https://")]
    assert [t for t in local if not (page.parent / t).exists()] == []


def test_the_api_page_has_every_name_and_argument():
    page = (ROOT / "docs" / "api.md").read_text()
    for name in db.__all__:
        assert f"`{name}" in page
        if inspect.isfunction(function := getattr(db, name)) and name != "plot":
            listed = re.search(rf"`{name}\((.*?)\)`", page)[1]
            assert re.findall(r"\w+", listed) == list(inspect.signature(function).parameters)
