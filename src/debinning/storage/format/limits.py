"""Refusing a damaged or oversized file before it has cost time or memory."""

import math
import os

from debinning.support.errors import DebinningError

# A summary is mostly zeros, so a small file may be any amount smaller than what it holds.
SMALL_BYTES = 2**26
# Arrays are written at zlib's quickest level, which packs even zeros by less than this.
_MOST_PACKING = 250
_COPIES = 2  # Of the contents, that are in memory at once while they are unpacked.


class Damage(DebinningError):
    """Contents that debinning cannot have written."""

    def __init__(self, fault: str) -> None:
        super().__init__(f"it is damaged: {fault}.")


def require_plausible(stated_bytes: int, stored_bytes: int) -> None:
    """Refuse compressed contents that would inflate too far."""
    if stated_bytes > SMALL_BYTES + _MOST_PACKING * stored_bytes:
        raise Damage(f"{stored_bytes:,} bytes claim to hold {stated_bytes:,}")
    require_room(stated_bytes)


def require_room(size: int) -> None:
    """Refuse what cannot fit in this machine's memory."""
    if _COPIES * size > (memory := _memory_bytes()):
        raise DebinningError(
            f"it is too large: its {size / 1e9:.3g} GB need twice that to load, and this machine "
            f"has {memory / 1e9:.3g} GB of memory."
        )


def _memory_bytes() -> float:
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):  # Windows does not say.
        return math.inf
