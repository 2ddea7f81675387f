"""The JSON document of a result: a brief for people and other programs, then its record."""

import json
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

from debinning.estimators.estimate import Estimate, workings_of
from debinning.estimators.ratios.result import Ratio
from debinning.estimators.tuning.background import Scan
from debinning.events.tally import Counted
from debinning.fitting.result import Fit
from debinning.fitting.searching.result import Search
from debinning.fitting.variations import Stability
from debinning.storage.analysis import Analyses, Analysis, JobResult, OneAnalysis, estimates_in
from debinning.storage.format.encoding import decoded, encoded
from debinning.storage.format.limits import SMALL_BYTES, Damage, require_room
from debinning.storage.format.reading import result_of
from debinning.storage.format.schema import FORMAT
from debinning.storage.format.writing import record_of
from debinning.storage.root_file import read_root, write_root
from debinning.support.errors import DebinningError, in_brief

_IN_BRIEF = {
    Estimate: "entries entries_read dropped skipped origin "
    "range estimator smoothing diagnostics notes",
    Ratio: "entries dropped range smoothing p_value notes",
    Fit: "model target value interval systematic total valid problems "
    "range parameters errors goodness p_value local_significance significance",
    Search: "model range position local_significance significance valid problems",
    Counted: "entries entries_read dropped skipped origin range",
    Scan: "best at_limit",
    Stability: "systematic spreads",
}
_LIBRARIES = ("debinning", "numpy", "scipy", "uproot", "awkward", "hist", "iminuit")
_PEEK_BYTES = 256
_NOT_A_RESULT = "it is not a debinning result: it has no format number."


def document_of(result: Any, files: Mapping[str, str | None] | None = None) -> str:
    """The text. `files` holds the digest of each file that a job writes beside it."""
    for estimate in estimates_in(result):
        workings_of(estimate).errors()  # A saved band stays the same under later versions.
    kind, record = record_of(result)
    document = {"format": FORMAT, "kind": kind, **_brief(result)}
    if files is not None:
        document["files"] = files
    document["versions"] = {name: metadata.version(name) for name in _LIBRARIES}
    return json.dumps(encoded({**document, "result": record}), indent=1, allow_nan=False)


def _brief(result: Any) -> dict[str, Any]:
    shown = next((names for kind, names in _IN_BRIEF.items() if isinstance(result, kind)), "")
    brief = {name: getattr(result, name) for name in shown.split()}
    if isinstance(result, Ratio):
        brief["quantity"] = result.kind  # The document's own "kind" names the record.
    if isinstance(result, OneAnalysis):
        brief["fits"] = [_brief(fit) for fit in result.fits]
    if isinstance(result, Analysis):
        brief["stability"] = [_brief(report) for report in result.stability]
        if result.search:
            brief["search"] = _brief(result.search)
    if isinstance(result, Analyses):
        brief["variables"] = {name: _brief(analysis) for name, analysis in result.items()}
    if isinstance(result, JobResult):
        brief["config"] = result.config
    return brief


def write_document(path: Path, result: Any, document: str) -> None:
    """As a ROOT file if the path ends so, and else as JSON."""
    if path.suffix == ".root":
        write_root(path, result, document)
    else:
        path.write_text(document + "\n", encoding="utf-8")


def read_document(path: Path) -> dict[str, Any]:
    """The document in a JSON or ROOT file. Only its format number has been checked."""
    try:
        document = json.loads(_text_in(path))
    except DebinningError:
        raise
    except FileNotFoundError:
        raise DebinningError("no such file.") from None
    except PermissionError as error:
        raise DebinningError(f"{error.strerror}.") from None
    except Exception as error:  # Damage can show anywhere from uproot to the JSON parser.
        raise DebinningError(f"not a debinning result, or damaged ({in_brief(error)}).") from error
    if not isinstance(document, dict) or type(document.get("format")) is not int:
        raise DebinningError(_NOT_A_RESULT)
    return document


def _text_in(path: Path) -> str | bytes:
    if path.exists() and not path.is_file():
        raise DebinningError("it is not a plain file.")
    size = path.stat().st_size
    with path.open("rb") as stream:
        head = stream.read(_PEEK_BYTES)
        stream.seek(max(size - _PEEK_BYTES, 0))
        tail = stream.read(_PEEK_BYTES)
    if head.startswith(b"root"):
        return read_root(path)
    # A large file is judged by its two ends first: parsing it would take long.
    if size > SMALL_BYTES and b'"format"' not in head:
        raise DebinningError(_NOT_A_RESULT)
    if size > SMALL_BYTES and not tail.rstrip().endswith(b"}"):
        raise Damage("its end is missing")
    require_room(size)
    return path.read_bytes()


def result_in(document: Mapping[str, Any]) -> Any:
    """The result that a document holds."""
    try:
        return result_of(document["format"], document.get("kind"), decoded(document.get("result")))
    except DebinningError:
        raise
    except Exception as error:  # Before the schema's turn: in zlib, base64 or a migration.
        raise Damage(in_brief(error)) from error
