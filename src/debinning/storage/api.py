"""`save`, `load` and `export`."""

import json
import os
from pathlib import Path
from typing import Any

from debinning.estimators.estimate import Estimate
from debinning.storage.atomic import staged
from debinning.storage.codec import decode_document, encode_document
from debinning.storage.exports import WRITERS
from debinning.storage.root_file import read_document, write_root
from debinning.support.errors import DebinningError, in_brief


def save(path: str | os.PathLike[str], result: Any) -> None:
    """Save a sample, summary, estimate, scan, fit or stability report.

    A path that ends in ".root" gives a ROOT file, any other JSON. A file that is already there
    is replaced only once the new one is complete.
    """
    path = _checked_path(path)
    if path.suffix in (".csv", ".gz"):
        raise DebinningError(f"{path.name} would not hold the whole result; use export for it.")
    document = json.dumps(encode_document(result), indent=1, allow_nan=False)
    with staged(path.parent) as scratch:
        if path.suffix == ".root":
            write_root(scratch / path.name, result, document)
        else:
            (scratch / path.name).write_text(document + "\n", encoding="utf-8")


def load(path: str | os.PathLike[str]) -> Any:
    """Load what `save` wrote, or a job's folder, `result.json` or `result.root`.

    A job comes back as an estimate that also has `.fits`, `.scan` and `.config`.
    """
    path = _checked_path(path)
    if path.is_dir():
        path /= "result.json"
    try:
        with path.open("rb") as stream:
            is_root = stream.read(4) == b"root"
        return decode_document(json.loads(read_document(path) if is_root else path.read_bytes()))
    except DebinningError as error:
        raise DebinningError(f"{path}: {error}") from None
    except FileNotFoundError:
        raise DebinningError(f"{path}: no such file.") from None
    except Exception as error:  # Damage can show anywhere from the JSON parser to zlib.
        raise DebinningError(
            f"{path}: not a debinning result, or damaged ({in_brief(error)})."
        ) from error


def export(path: str | os.PathLike[str], estimate: Estimate, edges: Any = None) -> None:
    """Write an estimate for other tools, in the format that the path ends in.

    ".csv" is the curve with its band, ".json" a histogram in UHI's JSON, and ".tar.gz" a HEPData
    submission. `edges` are bin edges or a number of bins, as for `Estimate.to_hist`.
    """
    path = _checked_path(path)
    writer = next((w for ending, w in WRITERS.items() if path.name.endswith(ending)), None)
    if writer is None:
        raise DebinningError(f"To export, the name must end in {' or '.join(WRITERS)}: {path}.")
    if not isinstance(estimate, Estimate):
        raise DebinningError(f"Only an estimate can be exported, not a {type(estimate).__name__}.")
    with staged(path.parent) as scratch:
        writer(scratch / path.name, estimate, edges)


def _checked_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise DebinningError(f"The path comes first, and cannot be a {type(path).__name__}.")
    return Path(path).expanduser()
