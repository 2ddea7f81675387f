"""Records to JSON values and back. It is the same in every format."""

import base64
import math
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from debinning.storage.format.limits import Damage, require_plausible
from debinning.support.checks import Array

_NUMBER = np.dtype("<f8")
_QUICKEST = 1  # Of zlib's levels. Measured numbers gain little from the others.


@dataclass(frozen=True)
class Packed:
    """An array that is still compressed, so that its shape can be checked first."""

    shape: tuple[int, ...]
    data: str

    @property
    def nbytes(self) -> int:
        """What it says that it will take in memory."""
        return math.prod(self.shape) * _NUMBER.itemsize

    def inflated(self) -> Array:
        """It stops one byte past the stated size, however much more the data hold."""
        stream = zlib.decompressobj()
        raw = stream.decompress(base64.b64decode(self.data), self.nbytes + 1)
        if len(raw) != self.nbytes or not stream.eof:
            raise Damage(f"the data of an array do not match its shape {self.shape}")
        return np.frombuffer(raw, _NUMBER).reshape(self.shape)


def encoded(value: Any) -> Any:
    """Strict JSON values. What JSON lacks becomes an object with the key "$"."""
    if isinstance(value, np.ndarray):
        packed = zlib.compress(value.astype(_NUMBER).tobytes(), _QUICKEST)
        return {"$": "array", "shape": list(value.shape), "data": base64.b64encode(packed).decode()}
    if isinstance(value, Mapping):
        if "$" in value:  # A user's label.
            return {"$": "mapping", "items": encoded(list(value.items()))}
        return {key: encoded(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [encoded(item) for item in value]
    if isinstance(value, np.generic):
        return encoded(value.item())
    if isinstance(value, float) and not math.isfinite(value):
        return {"$": "float", "value": str(value)}
    return value


def decoded(value: Any) -> Any:
    """The reverse of `encoded`, but for arrays, which stay `Packed`."""
    if isinstance(value, list):
        return [decoded(item) for item in value]
    if not isinstance(value, dict):
        return value
    match value.get("$"):
        case "array":
            return _packed(value["shape"], value["data"])
        case "mapping":
            return dict(decoded(value["items"]))
        case "float":
            return float(value["value"])
    return {key: decoded(item) for key, item in value.items()}


def _packed(shape: Any, data: Any) -> Packed:
    is_shape = isinstance(shape, list) and all(type(n) is int and n >= 0 for n in shape)
    if not (is_shape and isinstance(data, str)):
        raise Damage("an array has no proper shape or data")
    return Packed(tuple(shape), data)


def unpacked(record: Any) -> Any:
    """The record with real arrays. None is inflated until the size of all is found plausible."""
    arrays = list(_packed_arrays(record))
    require_plausible(sum(a.nbytes for a in arrays), sum(len(a.data) for a in arrays))
    return _inflated(record)


def _packed_arrays(value: Any) -> Iterator[Packed]:
    if isinstance(value, Packed):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _packed_arrays(item)


def _inflated(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _inflated(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_inflated(item) for item in value]
    return value.inflated() if isinstance(value, Packed) else value
