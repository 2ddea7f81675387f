"""What a user's program can see: the values in a result, and the names that it may use."""

import inspect
from collections.abc import Mapping

import click
import numpy as np

import debinning as db
from debinning.app import config
from debinning.app.cli import main


def view_of(value):
    """Every public attribute, as JSON values. Three sums stand for an array."""
    if isinstance(value, np.ndarray):
        flat = np.nan_to_num(value.ravel(), posinf=0, neginf=0)
        return [*value.shape, flat.sum(), flat @ flat, flat @ np.arange(flat.size)]
    if isinstance(value, Mapping):
        return {key: view_of(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [view_of(item) for item in value]
    if not type(value).__module__.startswith("debinning"):
        return value.item() if isinstance(value, np.generic) else value
    names = [name for name in public_names(value) if name not in ("minuit", "hist")]
    attributes = {name: getattr(value, name) for name in names}
    data = {name: item for name, item in attributes.items() if not callable(item)}
    return view_of(data | _answers(value))


def _answers(result):
    """What its methods give: that shows the parts which have no public attribute."""
    if isinstance(result, db.Summary):
        is_empty = not result.entries
        return {} if is_empty else {"curve": _plain_smearing(result)}
    if isinstance(result, db.Scan):
        events = db.toys.the_line.generate(50)
        kind = {key: result.settings[key] for key in ("method", "kernel") if key in result.settings}
        curve = getattr(db, result.estimator)(events, smoothing=result, **kind)
        return {"carried over": curve.smoothing}
    if isinstance(result, db.toys.Toy):
        return {"pdf": result.pdf(np.linspace(*result.range, 9))}
    if not isinstance(result, db.Estimate):
        return {}
    answers = {"cdf": result.cdf(np.linspace(*result.range, 9)), "band": result.band(0.9)}
    answers["simultaneous band"] = result.band(0.9, simultaneous=True)
    answers["to_hist"] = result.to_hist(7).values()
    if result.estimator == "binfull":
        answers["hist"] = (result.hist.values(), result.hist.variances())
    return answers


def _plain_smearing(events):
    return db.binfull(events, kernel="gaussian", smoothing=5, bins=20).density


def public_names(thing):
    return [name for name in dir(thing) if not name.startswith("_")]


def interface(examples):
    """A line for each name, argument, flag and config key. `examples` has results by name."""
    lines = [f"name {name}" for name in db.__all__]
    lines += [f"name toys.{name}" for name in db.toys.__all__]
    for name in db.__all__:
        if inspect.isfunction(function := getattr(db, name)):
            lines += _arguments(name, function)
    for example, result in examples.items():
        for name in public_names(result):
            lines.append(f"attribute {example}.{name}")
            if inspect.ismethod(method := getattr(result, name, None)):
                lines += _arguments(f"{example}.{name}", method)
    for name, command in main.commands.items():
        lines += _flags(name, command)
    return sorted([*lines, *_config_keys("", config.KEYS)])


def _arguments(name, function):
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        yield f"argument {name}({argument.name})"
        if argument.kind is argument.POSITIONAL_OR_KEYWORD:
            yield f"argument {name}({argument.name}) at {place}"
        if argument.default is argument.empty and argument.kind is not argument.VAR_KEYWORD:
            yield f"required {name}({argument.name})"


def _flags(name, command):
    yield f"command {name}"
    for place, option in enumerate(command.params):
        if isinstance(option, click.Argument):
            yield f"flag {name} argument {place} takes {option.nargs}"
        else:
            values = 0 if option.is_flag else option.nargs
            for flag in (*option.opts, *option.secondary_opts):
                yield f"flag {name} {flag} takes {values}"
                if option.multiple:
                    yield f"flag {name} {flag} repeats"
        if option.required:
            yield f"required {name} {option.name}"


def _config_keys(path, wanted):
    if isinstance(wanted, list):
        yield from _config_keys(f"{path}[]", wanted[0])
    elif isinstance(wanted, Mapping):
        for key, inner in wanted.items():
            yield from _config_keys(f"{path}.{key}".lstrip("."), inner)
    else:
        yield from (f"key {path} is {kind}" for kind in wanted.split("|"))
