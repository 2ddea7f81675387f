"""`save` and `load`."""

import json
import os
from pathlib import Path
from typing import Any

from debinning.errors import DebinningError
from debinning.storage.atomic import staged
from debinning.storage.codec import decode_document, encode_document
from debinning.storage.root_file import read_document, write_root


def save(path: str | os.PathLike[str], result: Any) -> None:
    """Save an estimate, a fit, a scan or a sample.

    A path that ends in ".root" gives a ROOT file, any other JSON. A file that is already there
    is replaced only once the new one is complete.
    """
    path = _checked_path(path)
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
        detail = f"{type(error).__name__}: {' '.join(str(error).split())[:200]}"
        raise DebinningError(f"{path}: not a debinning result, or damaged ({detail}).") from error


def _checked_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise DebinningError(f"The path comes first, and cannot be a {type(path).__name__}.")
    return Path(path).expanduser()
