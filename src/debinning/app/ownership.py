"""Which files in a job's folder are its own. Only those are ever replaced or removed."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from debinning.app.paths import INDEX, looks_like_output
from debinning.plotting.seals import is_sealed
from debinning.storage.atomic import RESULT_FILES, digest, free_name, staged
from debinning.storage.document import read_document
from debinning.storage.root_file import has_additions
from debinning.support.errors import DebinningError, warn


def require_inputs_safe(folder: Path, names: Collection[str], inputs: Collection[Path]) -> None:
    """Refuse to write files of these names where an input is."""
    for name in names:
        # A pattern such as *.root may match an earlier result, which holds no events.
        is_result = name in RESULT_FILES and _is_own(folder / name)
        if _is_among(folder / name, inputs) and not is_result:
            raise DebinningError(
                f"The job would write over its own input, {folder / name}. Choose another --out."
            )


def _is_among(path: Path, files: Collection[Path]) -> bool:
    """By identity, since a link or another spelling may lead to the same file."""
    return path.exists() and any(file.exists() and path.samefile(file) for file in files)


def _job_document(path: Path) -> dict[str, Any]:
    """The document in a file, if a job wrote it; else empty."""
    try:
        document = read_document(path)
    except DebinningError:
        return {}
    return document if "config" in document and "versions" in document else {}


def _recorded_files(folder: Path) -> set[str]:
    """The files that the result in this folder records, and that nobody has changed since."""
    digests = _job_document(folder / RESULT_FILES[-1]).get("files")
    if not isinstance(digests, dict):
        return set()
    listed = (file for file in folder.iterdir() if isinstance(digests.get(file.name), str))
    # `replot` draws a recorded figure anew, and leaves the record as it is.
    return {file.name for file in listed if digest(file) == digests[file.name] or is_sealed(file)}


def _is_own(path: Path) -> bool:
    """Whether the file itself shows that debinning wrote it."""
    if path.name not in RESULT_FILES:
        return is_sealed(path)
    return bool(_job_document(path)) and not (path.suffix == ".root" and has_additions(path))


@contextmanager
def published(
    folder: Path, inputs: Collection[Path] = (), is_own: Callable[[Path], bool] = _is_own
) -> Iterator[Path]:
    """`staged`, for files whose names the user did not choose.

    A namesake that is not debinning's own is kept under another name. A new result takes the
    recorded files of the earlier one away with it.
    """

    def make_room(new: Path) -> set[str]:
        names = {file.name for file in new.iterdir()}
        require_inputs_safe(folder, names, inputs)
        recorded = _recorded_files(folder)
        for name in sorted(names - recorded):
            _keep_if_foreign(folder / name, new / name, is_own)
        if RESULT_FILES[-1] not in names:
            return set()
        outdated = {name for name in recorded - names if not _is_among(folder / name, inputs)}
        _warn_of_lookalikes(folder, names | outdated, inputs)
        return outdated

    with staged(folder, make_room) as new:
        yield new


def _keep_if_foreign(path: Path, successor: Path, is_own: Callable[[Path], bool]) -> None:
    if not (path.exists() or path.is_symlink()):
        return
    if not path.is_symlink() and (digest(path) == digest(successor) or is_own(path)):
        return
    kept = path.replace(free_name(path))
    warn(f"No earlier result records {path} as it is now, so it is kept as {kept.name}.")


def _warn_of_lookalikes(folder: Path, known: set[str], inputs: Collection[Path]) -> None:
    lookalikes = sorted(
        file.name
        for file in folder.iterdir()
        if looks_like_output(file.name) or (file.name == INDEX and is_sealed(file))
        if file.name not in known and not _is_among(file, inputs)
    )
    if lookalikes:
        warn(f"Left in {folder}, but not part of this result: {', '.join(lookalikes)}.")
