"""From the text of a flag to the value of its key.

Errors are click's own: its older versions drop the message of a ValueError.
"""

from typing import Any

import click

_SWITCHES = {"true": True, "false": False}


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a number") from None


def smoothing(text: str) -> str | float:
    return text if text == "auto" else _number(text)


def order_or_name(text: str) -> str | int:
    return int(text) if text.isdecimal() else text


def number_or_expression(text: str) -> str | float:
    try:
        return float(text)
    except ValueError:
        return text


def assignment(text: str) -> tuple[str, float]:
    name, sign, value = text.partition("=")
    if not sign:
        raise click.BadParameter(f"{text!r} is not NAME=VALUE")
    return name.strip(), _number(value)


def by_name(_: Any, __: Any, items: tuple[tuple[Any, ...], ...]) -> dict[str, Any] | None:
    return {name: rest if len(rest) > 1 else rest[0] for name, *rest in items} or None


def numbers(text: str) -> list[float]:
    return [_number(word) for word in text.split(",")]


def bins(text: str) -> int | list[float]:
    if "," in text:
        return numbers(text)
    try:
        return int(text)
    except ValueError:
        raise click.BadParameter(f"{text!r} is neither a whole number nor a list A,B,...") from None


def bins_or_switch(text: str) -> bool | int | list[float]:
    return _SWITCHES[text.lower()] if text.lower() in _SWITCHES else bins(text)


def place_or_switch(text: str) -> bool | str:
    return _SWITCHES.get(text.lower(), text)


def one_or_list(_: Any, __: Any, lists: tuple[list[float], ...]) -> float | list[float] | None:
    found = [number for some in lists for number in some]
    return found[0] if len(found) == 1 else found or None


def colours(_: Any, __: Any, texts: tuple[str, ...]) -> list[str] | dict[str, str] | None:
    """A label may hold commas and equals signs, so each one takes a flag of its own."""
    pairs = [text.rpartition("=") for text in texts]
    if texts and all(sign for _, sign, _ in pairs):
        return {label: colour.strip() for label, _, colour in pairs}
    return [colour.strip() for text in texts for colour in text.split(",")] or None
