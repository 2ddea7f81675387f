"""How a fit prints."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from scipy.special import ndtri

from debinning.fitting.judging.significance import FEW_EVENTS
from debinning.support.printing import Rows
from debinning.support.significant_digits import with_errors

if TYPE_CHECKING:
    from debinning.fitting.result import Fit

_WORTH_STATING = 0.95  # A statement must shrink the total error to less than this share.
_NEGLIGIBLE = 1e-3  # Of the systematic error.
SHOWN_INFLATION = 1.2
_SHOWN_NOISE = 0.1  # Of a template's variance to the events': 5% on an error.
_ESTABLISHED = 2.0  # In sigmas.
_PATTERNS = {
    "power": "power {}",
    "resolution": "{} resolution",
    "shape": "{}",
    "background": "{} background",
    "floor": "{} floor",
    "skew": "{} skew",
}
_PHRASES = {
    ("resolution", "0"): "no smearing",
    ("shape", "straight"): "straight lines",
    ("shape", "gaussian"): "Gaussian",
    ("shape", "voigt"): "Voigt profile",
    ("shape", "crystal_ball"): "Crystal Ball",
    ("shape", "double_crystal_ball"): "double Crystal Ball",
    ("shape", "breit_wigner_crystal_ball"): "Breit-Wigner ⊗ Crystal Ball",
    ("background", "polynomial of order 0"): "flat background",
    ("background", "polynomial of order 1"): "linear background",
    ("background", "polynomial of order 2"): "quadratic background",
    ("background", "polynomial of order 3"): "cubic background",
    ("background", "polynomial of order 4"): "quartic background",
}


def rows_of(fit: "Fit", details: Mapping[str, Any]) -> Rows:
    """`details` is what `reporting` knew beside the attributes; a fit of format 1 has none."""
    low, high = fit.range
    unit = _unit("x", fit.settings.get("unit"))
    rows = [("Fit", f"{fit.model} to {fit.target}, from {low:.5g} to {high:.5g}{unit}")]
    if categories := fit.settings.get("categories"):
        rows.append(("Categories", ", ".join(categories)))
    if windows := fit.settings.get("exclude"):
        rows.append(("Excluded", ", ".join(f"{a:.5g} to {b:.5g}" for a, b in windows) + unit))
    if windows := details.get("blinded"):
        rows.append(("Blinded", ", ".join(f"{a:.5g} to {b:.5g}" for a, b in windows) + unit))
    for x, weight in details.get("point_masses", ()):
        rows.append(("Point mass", f"{weight:.6g} events at {x:g}{unit}, beside the model"))
    rows += _forms(fit, details)
    rows += [
        (name, _parameter(fit, name, details))
        for name in fit.parameters
        if _is_shown(fit, name, details)
    ]
    rows += _sources(fit, unit)
    if total := details.get("background_total"):
        rows.append(("Background total", f"{_symmetric(*total)} events"))
    rows.append(("Goodness", f"p = {fit.goodness:.2g}"))
    if details.get("inflation", 1) > SHOWN_INFLATION:
        factor = math.sqrt(details["inflation"])
        rows.append(
            ("Misfit", f"no form fits exactly; the total error is {factor:.2g} times larger for it")
        )
    if advice := _advice(fit):
        rows.append(("To do better", advice))
    for (start, end), prediction in fit.predictions.items():
        rows.append((f"Expected in {start:.5g} to {end:.5g}", f"{_symmetric(*prediction)} events"))
    rows += _significances(fit, details)
    return rows + ([("NOT VALID", problem) for problem in fit.problems] or [("Valid", "yes")])


def sigmas_and_p(sigmas: float) -> str:
    """A significance with its one-sided p-value, if that says anything more."""
    p_value = math.erfc(sigmas / math.sqrt(2)) / 2
    return f"{sigmas:.1f} σ" + (f" (p = {p_value:.2g})" if 0 < sigmas < 30 else "")


def few_events_note(support: float, advice: str) -> Rows:
    """A row if the asymptotic formulas rest on too little."""
    if support >= FEW_EVENTS:
        return []
    words = f"about {support:.2g} background events lie under the signal, too few for the formulas"
    return [("Few events", f"{words}; {advice}")]


def sample_noise_note(noise: float) -> Rows:
    """A row if a background's template is too small for its noise to be left out."""
    if noise < _SHOWN_NOISE:
        return []
    words = f"a significance may be up to {math.sqrt(1 + noise):.2f} times smaller for it"
    return [("Small template", f"the background sample's noise is not profiled; {words}")]


def _significances(fit: "Fit", details: Mapping[str, Any]) -> Rows:
    if fit.significance is None:
        return []
    toys, as_strong = fit.settings["toys"], fit.settings["toys_as_strong"]
    found, anywhere = details.get("significance"), sigmas_and_p(fit.significance)
    if as_strong:
        anywhere = f"{fit.significance:.1f} σ (p = {fit.p_value:.2g}, from {toys:,} toys)"
    elif toys:
        bound = (
            f"at least {max(-ndtri(fit.p_value), 0):.1f} σ by toys: none of {toys:,} is as strong"
        )
        anywhere = f"{anywhere}, asymptotic; {bound}" if found else bound
    if not found:
        return [("Significance, global", anywhere)]
    rows = [
        ("Significance, local", sigmas_and_p(found["local"])),
        ("Significance, global", anywhere),
    ]
    if fit.valid and fit.significance < _ESTABLISHED:
        words = "background alone, in its best form, could mimic the feature"
        rows.append(("Not established", f"{words}; the position holds if the feature is there"))
    check = "check with more toys" if toys else "check with toys"
    advice = "the toys allow for that" if as_strong else check
    rows += few_events_note(found["support"], advice)
    return rows + sample_noise_note(found.get("sample_noise", 0))


def _sources(fit: "Fit", unit: str) -> Rows:
    """What makes up the systematic error, the largest first."""
    if not fit.shifts:
        return []
    unit = "" if next(iter(fit.parameters)) == "scale" else unit
    sizes = {name: max(map(abs, pair)) for name, pair in fit.shifts.items()}
    rows = []
    for name, (up, down) in fit.shifts.items():
        sides = f" (up {up:+.2g}, down {down:+.2g})" if sizes[name] else ""
        rows.append((sizes[name], f"Error from {name}", f"{sizes[name]:.2g}{unit}{sides}"))
    varied = sum(size**2 for size in sizes.values() if not math.isnan(size))
    if (rest := math.sqrt(max(fit.systematic**2 - varied, 0))) > _NEGLIGIBLE * fit.systematic:
        rows.append((rest, "Error from the model", f"{rest:.2g}{unit}"))
    return [(label, text) for _, label, text in sorted(rows, reverse=True)]


def _forms(fit: "Fit", details: Mapping[str, Any]) -> Rows:
    """The side, the shape and the background, and which of them the user did not state."""
    forms = dict(details.get("forms") or {"background": fit.settings["background"]})
    if (resolution := fit.settings.get("resolution")) is not None:
        is_mapping = isinstance(resolution, Mapping)
        forms["resolution"] = (
            ", ".join(map(str, resolution.values())) if is_mapping else str(resolution)
        )
    shown = [t for t in forms if not t.startswith(("power", "resolution")) and forms[t] != "none"]
    if "function" in forms.get("resolution", ""):
        shown.append("resolution")
    rows = [(topic[0].upper() + topic[1:].replace("_", " ", 1), forms[topic]) for topic in shown]
    if fit.choices:
        rows.append(("Assumed", assumptions(fit)))
    return rows


def assumptions(fit: "Fit") -> str:
    """What was taken for each thing that the user left open, in a few words."""
    phrases = []
    for topic, (words, _) in fit.choices.items():
        kind, _, whose = topic.partition("_")
        phrase = _PHRASES.get((kind, words), _PATTERNS[kind].format(words))
        phrases.append(f"{phrase} ({whose})" if whose else phrase)
    return ", ".join(phrases)


def _is_shown(fit: "Fit", name: str, details: Mapping[str, Any]) -> bool:
    """A bend that is switched off says nothing, nor does the zero that a function of x replaces."""
    is_off = name in details.get("fixed", ()) and fit.parameters[name] == 0
    is_replaced = name.startswith("resolution") and "function" in str(
        fit.settings.get("resolution")
    )
    return not (is_off and (name.startswith("bend") or is_replaced))


def _parameter(fit: "Fit", name: str, details: Mapping[str, Any]) -> str:
    value = fit.parameters[name]
    unit = _unit(details.get("dimensions", {}).get(name, ""), fit.settings.get("unit"))
    if name in details.get("fixed", fit.settings.get("fixed", ())):
        is_assumed = any(name == topic or name.startswith(f"{topic}_") for topic in fit.choices)
        return f"{value:.8g}{unit} ({'assumed' if is_assumed else 'fixed'})"
    if name in fit.at_limit and fit.errors[name] > 0:
        return f"{value:.5g}{unit} (at its limit, within {fit.errors[name]:.2g})"
    if name in fit.at_limit:
        return f"{value:.5g}{unit} (at its limit)"
    if name != next(iter(fit.parameters)) or math.isnan(fit.value):
        is_total = fit.target == "efficiency" and bool(fit.choices or fit.shifts)
        return _symmetric(value, fit.errors[name]) + unit + " (total)" * is_total
    return with_errors(fit.value, fit.interval, fit.systematic) + unit


def _symmetric(value: float, error: float) -> str:
    return with_errors(value, (value - error, value + error))


def _unit(dimension: str, unit: str | None) -> str:
    if unit is None:
        return " events" if dimension == "events" else ""
    units = {"x": unit, "1/x": f"/ {unit}", "events": "events", "events/x": f"events / {unit}"}
    return f" {units[dimension]}" if dimension in units else ""


def _advice(fit: "Fit") -> str | None:
    """The statement that would shrink the error most."""
    if not (fit.choices and fit.interval[0] < fit.interval[1]):
        return None
    now = (fit.total[1] - fit.total[0]) / 2
    worth = [topic for topic, (_, total) in fit.choices.items() if total < _WORTH_STATING * now]
    # Few users know their signal's bends, so any other statement that helps comes first.
    topics = [topic for topic in worth if not _is_bend(topic, fit)] or worth or list(fit.choices)
    topic = min(topics, key=lambda name: fit.choices[name][1])
    if not worth:
        return f"no one statement would shrink the total error of {now:.2g} much; the {topic} most"
    then = fit.choices[topic][1]
    return (
        f"state the {topic} ({_how(topic, fit)}): the total error goes from {now:.2g} to {then:.2g}"
    )


def _is_bend(topic: str, fit: "Fit") -> bool:
    return topic.startswith("shape") and fit.choices[topic][0].endswith(("bend", "straight"))


def _how(topic: str, fit: "Fit") -> str:
    if topic.startswith(("power", "floor", "skew")):
        return f'fixed={{"{topic}": ...}}'
    return "fix the bends" if _is_bend(topic, fit) else f"{topic.split('_')[0]}=..."
