"""Les Houches event files as columns, through pylhe."""

import io
import re
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import islice
from typing import IO, Any

import awkward as ak
import numpy as np

from debinning.reading.formats.columns import with_short_names
from debinning.reading.formats.failures import extra_module
from debinning.support.errors import DebinningError

EVENT_WEIGHT = "eventinfo.weight"
_CHUNK_EVENTS = 4096  # pylhe makes an object of each particle.
_OF_EVENT = ("nparticles", "pid", "weight", "scale", "aqed", "aqcd")
_WHOLE = ("id", "status", "mother1", "mother2", "color1", "color2")
_REAL = ("px", "py", "pz", "e", "m", "lifetime", "spin")
_DERIVED = ("pt", "eta", "phi")
_LONGEST_LINE = 2**20
_INIT = re.compile(rb"\s*<init[\s>]")


class _Tidied(io.RawIOBase):
    """The file without the free text of its header, which is often not valid XML.

    It counts the events that pass, since pylhe stops at a fault with only a warning.
    """

    def __init__(self, stream: IO[bytes]) -> None:
        stream.seek(0)
        self.events, self.is_closed = 0, False
        self._lines = self._tidy(iter(lambda: stream.readline(_LONGEST_LINE), b""))

    def _tidy(self, lines: Iterator[bytes]) -> Iterator[bytes]:
        yield b'<LesHouchesEvents version="3.0"><header>'
        in_weights = False
        for line in lines:
            if _INIT.match(line):
                yield b"</header>" + line
                break
            in_weights = in_weights or b"<initrwgt" in line
            if in_weights:
                yield line
            in_weights = in_weights and b"</initrwgt" not in line
        for line in lines:
            if b"</" in line:
                self.events += line.count(b"</event>")
                self.is_closed = b"</LesHouchesEvents>" in line
            yield line

    def read(self, size: int = -1) -> bytes:
        return b"".join(islice(self._lines, 256))


class LheColumns:
    """`eventinfo.*`, `particles.*`, the list `weights`, and each of those as `weights.ID`."""

    kind = "LHE"
    random_access = False

    def __init__(self, stream: IO[bytes]) -> None:
        self._pylhe = extra_module("pylhe", "lhe", "LHE")
        self._stream = stream
        first = next(self._events(), None)
        self._weight_ids = list(first.weights) if first else []
        self.types: Mapping[str, str] = {
            **{f"eventinfo.{name}": "double" for name in _OF_EVENT},
            **{f"particles.{name}": "int[]" for name in _WHOLE},
            **{f"particles.{name}": "double[]" for name in (*_REAL, *_DERIVED)},
            **({"weights": "double[]"} if self._weight_ids else {}),
            **{f"weights.{name}": "double" for name in self._weight_ids},
        }

    @cached_property
    def _full_names(self) -> dict[str, str]:
        return with_short_names(self.types)

    def __contains__(self, name: object) -> bool:
        return name in self._full_names

    def entries(self) -> int:
        return sum(1 for _ in self._events())

    def _events(self) -> Iterator[Any]:
        text, count = _Tidied(self._stream), 0
        try:
            for event in self._pylhe.LHEFile.frombuffer(text).events:
                count += 1
                yield event
        except RuntimeWarning:
            pass  # pylhe's own word for a fault, where warnings are errors.
        except (ValueError, IndexError) as error:
            raise DebinningError(f"it is not valid LHE after {count:,} events: {error}") from None
        while text.read():
            pass
        if not text.is_closed:
            raise DebinningError(f"it is truncated: it stops after {text.events:,} whole events.")
        if count != text.events:
            raise DebinningError(
                f"only {count:,} of its {text.events:,} events can be read. Its XML is broken "
                "there, or files were joined end to end; pass those as a list."
            )

    def chunks(
        self, names: list[str], start: int, stop: int | None
    ) -> Iterator[tuple[int, Mapping[str, Any]]]:
        events = self._events()
        while some := list(islice(events, _CHUNK_EVENTS)):
            yield len(some), {name: self._column(self._full_names[name], some) for name in names}

    def _column(self, name: str, events: list[Any]) -> Any:
        group, _, member = name.partition(".")
        if group == "eventinfo":
            return np.array([getattr(event.eventinfo, member) for event in events])
        if group == "particles":
            particles = [particle for event in events for particle in event.particles]
            return ak.unflatten(
                _of_particles(member, particles), [len(e.particles) for e in events]
            )
        if member:
            return [event.weights.get(member) for event in events]
        return [[event.weights.get(key) for key in self._weight_ids] for event in events]


def _of_particles(member: str, particles: list[Any]) -> Any:
    if member not in _DERIVED:
        return np.array([getattr(particle, member) for particle in particles])
    px, py, pz = (_of_particles(axis, particles) for axis in ("px", "py", "pz"))
    pt = np.hypot(px, py)
    with np.errstate(all="ignore"):  # A beam particle has an infinite η.
        return {"pt": pt, "eta": np.arcsinh(pz / pt), "phi": np.arctan2(py, px)}[member]
