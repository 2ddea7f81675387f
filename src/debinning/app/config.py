"""The job: what a config file or the flags ask for, with its keys and types checked."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from debinning.app.keys import KEYS, Table, checked
from debinning.app.paths import EXPORTS
from debinning.app.vary import stand_ins
from debinning.support.errors import DebinningError
from debinning.support.text_files import encoding_of

_ONLY_FOR = {"binless": ("method", "beta"), "binfull": ("kernel", "bins", "draws")}
_LEFT_OUT_IF_EMPTY = ("data", "simulation", "signal", "variable")


@dataclass(frozen=True)
class Job:
    """The tables of a config. `docs/config.md` describes their keys."""

    data: Table = field(default_factory=dict)
    background: Table | None = None
    estimate: Table = field(default_factory=dict)
    scan: Table | None = None
    fit: tuple[Table, ...] = ()
    stack: tuple[Table, ...] = ()
    overlay: tuple[Table, ...] = ()
    export: Sequence[str] = ()
    plot: Table = field(default_factory=dict)
    seed: int = 0
    out: str | None = None
    edges: int | Sequence[float] | None = None
    simulation: Table = field(default_factory=dict)
    signal: tuple[Table, ...] = ()
    variable: tuple[Table, ...] = ()
    search: Table | None = None
    denominator: Table | None = None

    @property
    def kind(self) -> str:
        """What it estimates: "efficiency", "ratio" or "density"."""
        return "efficiency" if "passed" in self.data else "ratio" if self.denominator else "density"

    @property
    def config(self) -> dict[str, Any]:
        """What repeats the job, wherever its results go."""
        tables = {key.name: getattr(self, key.name) for key in fields(self) if key.name != "out"}
        return {
            key: value
            for key, value in tables.items()
            if value is not None and (value or key not in _LEFT_OUT_IF_EMPTY)
        }

    @property
    def event_tables(self) -> list[Table]:
        """All that describe events, with what [simulation] gives them."""
        overlays = (table.get("data") for table in self.overlay)
        simulated = map(self.simulated, (*self.stack, *self.signal))
        truth = (self.scan or {}).get("truth")
        tables = (self.data, self.denominator, self.background, truth, *simulated, *overlays)
        return list(filter(None, tables))

    def simulated(self, table: Table) -> Table:
        """A [[stack]] or [[signal]] table with the keys and variations of [simulation] it lacks."""
        vary = {**self.simulation.get("vary", {}), **table.get("vary", {})}
        return {**self.simulation, **table, **({"vary": vary} if vary else {})}

    @property
    def parts(self) -> dict[str, "Job"]:
        """By name, the job of each variable alone. With no [[variable]]: this one, unnamed."""
        return {table["name"]: self._part(table) for table in self.variable} or {"": self}

    def _part(self, variable: Table) -> "Job":
        own = {key: variable[key] for key in ("expression", "range", "blind") if key in variable}
        return replace(
            self,
            data={**self.data, "expression": variable["name"], **own},
            estimate={**self.estimate, **variable.get("estimate", {})},
            plot={**self.plot, **variable.get("plot", {})},
            fit=variable.get("fit", self.fit),
            search=variable.get("search", self.search),
            edges=variable.get("edges", self.edges),
            variable=(),
        )


def job_from(config: Table, folder: Path, needs_data: bool = True) -> Job:
    """The job in a config, whose relative paths start from `folder`."""
    tables = checked(config, KEYS, "", folder)
    if "data" not in tables and needs_data:
        raise DebinningError("the [data] table is missing.")
    job = Job(**tables)
    _check_variables(job)
    _check_simulation(job)
    for part in job.parts.values():
        _check_part(part)
    return job


def _check_variables(job: Job) -> None:
    names = [table.get("name", "") for table in job.variable]
    if not all(map(str.strip, names)) or len(set(names)) < len(names):
        raise DebinningError("each [[variable]] needs a name of its own.")
    for table in job.event_tables if names else ():
        if "toy" in table:
            raise DebinningError("a toy has one variable, so it does not go with [[variable]].")
        for key in table.keys() & {"expression", "range", "blind"}:
            raise DebinningError(f"with [[variable]] tables, {key} goes in each of those.")


def _check_simulation(job: Job) -> None:
    simulated = (*job.stack, *job.signal)
    if job.simulation and not simulated:
        raise DebinningError("[simulation] is for [[stack]] and [[signal]] tables; there are none.")
    if job.simulation and any("toy" in table for table in simulated):
        raise DebinningError("[simulation] does not go with a toy in [[stack]] or [[signal]].")
    if stand_ins(job.simulation.get("vary", {})):
        raise DebinningError(
            "another source stands in for one sample, so it goes in the vary of that [[stack]] or "
            "[[signal]], not of [simulation]."
        )


def _check_part(job: Job) -> None:
    if any("model" not in fit for fit in job.fit):
        raise DebinningError("each [[fit]] needs a model.")
    if job.search is not None and "model" not in job.search:
        raise DebinningError("[search] needs a model.")
    modelled = (*job.fit, job.search or {})
    if job.background is None and any(table.get("background") == "sample" for table in modelled):
        raise DebinningError('background = "sample" needs a [background] table.')
    if job.scan is not None and job.background is None:
        raise DebinningError("[scan] needs a [background] sample.")
    if job.scan is not None and "smoothing" in job.estimate:
        raise DebinningError("[scan] chooses the smoothing; remove it or estimate.smoothing.")
    labels = [table.get("label") for table in (*job.stack, *job.signal, *job.overlay)]
    if None in labels or len(set(labels)) < len(labels):
        raise DebinningError("each [[stack]], [[signal]] and [[overlay]] needs a label of its own.")
    for name in job.export:
        if not isinstance(name, str) or name not in EXPORTS:
            raise DebinningError(f"cannot export {name!r}; choose from {', '.join(EXPORTS)}.")
    for table in (job.estimate, *job.overlay):
        _check_estimate(table)


def _check_estimate(table: Table) -> None:
    estimator = table.get("estimator", "binless")
    for other, keys in _ONLY_FOR.items():
        for key in keys:
            if key in table and other != estimator and estimator in _ONLY_FOR:
                raise DebinningError(f"{key} is for {other}, not for {estimator}.")


def read_job(path: Path) -> Job:
    """The job in a TOML file."""
    try:
        raw = path.read_bytes()
        text = raw.decode(encoding_of(raw))
        config = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
        return job_from(config, path.absolute().parent)
    except OSError as error:
        raise DebinningError(f"{path}: {error.strerror}.") from None
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise DebinningError(f"{path}: line {line} is not UTF-8; save the file as UTF-8.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise DebinningError(f"{path}: not valid TOML: {error}.") from None
    except DebinningError as error:
        raise DebinningError(f"{path}: {error}") from None
