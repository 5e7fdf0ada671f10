"""Finds a flow model and its packages, through FloPy."""

import contextlib
import io
import itertools
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError

# The types that Permea reads. FloPy adds an "a" to RCH and EVT when they are given as arrays.
ROCK = ("dis", "npf", "ic", "sto")
STRESSES = ("chd", "wel", "rch", "riv", "drn", "ghb", "evt", "hfb")


@dataclass(frozen=True)
class Package:
    """One of FloPy's packages, under the name that Permea gives it."""

    name: str
    source: Any

    @property
    def kind(self) -> str:
        return str(self.source.package_type).lower()

    @property
    def label(self) -> str:
        """For messages."""
        return f"{self.kind.upper()} ({self.source.filename})"

    def get(self, name: str, *key: float) -> Any:
        """An option or an array, in a period if it has them. ``None`` if it is not given."""
        blocks = (block.datasets for block in self.source.blocks.values())
        data = next((datasets[name] for datasets in blocks if name in datasets), None)
        if data is None:
            return None
        is_array = "Array" in type(data).__name__
        return data.get_data(*key, apply_mult=True) if is_array else data.get_data(*key)

    def has(self, option: str) -> bool:
        value = self.get(option)
        if isinstance(value, np.ndarray | list):
            return len(value) > 0
        return value is not None and value is not False

    def words(self, option: str) -> list[str]:
        """The items of an option's line, in lower case."""
        items = self.get(option)[0] if self.has(option) else ()
        return [str(item).lower() for item in items if item is not None]

    def keys(self, block: str) -> list[Any]:
        """The periods, from 0, or the times at which a repeated block is given."""
        keys = set()
        for data in self.source.blocks[block].datasets.values():
            keys |= {*data.get_active_key_dict()}
            keys |= {key for key, is_empty in data.empty_keys.items() if is_empty}
        return sorted(keys)

    def children(self, kind: str) -> list["Package"]:
        """The files of one type that this package names, such as its time series."""
        return [
            Package(self.name, child)
            for child in self.source.model_or_sim.packagelist
            if child.parent_file is self.source and child.package_type == kind
        ]


@dataclass(frozen=True)
class Model:
    """A groundwater flow model within its simulation."""

    source: Any
    packages: list[Package]
    # Whether it was read from files just now, and so is what they say.
    is_from_files: bool

    @property
    def simulation(self) -> Any:
        return self.source.simulation

    @property
    def name_file(self) -> Package:
        return Package("nam", self.source.name_file)

    @property
    def timing(self) -> Package:
        if self.simulation.tdis is None:
            raise InputError("the simulation has no TDIS package")
        return Package("tdis", self.simulation.tdis)

    @property
    def is_newton(self) -> bool:
        return self.name_file.has("newtonoptions")

    def find(self, kind: str) -> Package | None:
        return next((package for package in self.packages if package.kind == kind), None)

    def require(self, kind: str) -> Package:
        if (package := self.find(kind)) is None:
            raise InputError(f"the model {self.source.name} has no {kind.upper()} package")
        return package


def open_model(given: Any, name: str | None) -> Model:
    """The flow model of a folder, a name file, or one of FloPy's simulations or models."""
    mf6 = _flopy()
    is_path = isinstance(given, str | bytes | os.PathLike)
    if is_path:
        source = _load(Path(os.fsdecode(given)), name)
    elif isinstance(given, mf6.MFSimulation):
        source = _choose(given, name)
    elif isinstance(given, mf6.ModflowGwf):
        source = given
    else:
        raise InputError(
            "a model is a folder, a name file, or FloPy's MFSimulation or ModflowGwf, not "
            f"{type(given).__name__}. Models of older versions of MODFLOW must be converted first"
        )
    return Model(source, list(_named(source)), is_path)


@contextlib.contextmanager
def reading(what: object) -> Iterator[None]:
    """Turns FloPy's failures, which have many types, into errors of the input."""
    try:
        yield
    except (InputError, MemoryError, Warning):
        raise
    except Exception as cause:
        detail = " ".join(str(cause).split()) or type(cause).__name__
        raise InputError(f"FloPy cannot read {what}: {detail}") from cause


def _flopy() -> Any:
    try:
        import flopy.mf6
    except ImportError as cause:
        advice = 'reading MODFLOW models needs FloPy: pip install "permea[modflow]"'
        raise ImportError(advice) from cause
    return flopy.mf6


def _load(path: Path, name: str | None) -> Any:
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder")
    folder = path if path.is_dir() else path.parent
    if not (folder / "mfsim.nam").is_file():
        raise InputError(
            f"{folder} has no mfsim.nam, so it holds no MODFLOW 6 simulation. Models of older "
            "versions of MODFLOW must be converted first"
        )
    # Other packages are refused by name, even if FloPy could not read them.
    options = {"sim_ws": folder, "verbosity_level": 0, "load_only": [*ROCK, *STRESSES, "tdis"]}
    load = _flopy().MFSimulation.load
    with reading(folder), contextlib.redirect_stdout(io.StringIO()):
        try:
            simulation = load(**options)
        except KeyError:
            # FloPy's fast reader of lists fails on an empty file.
            simulation = load(**options, use_pandas=False)
    if name is None and path.is_file() and path.name.lower() != "mfsim.nam":
        listed = simulation.name_file.models.get_data()
        names = [row[2] for row in listed if Path(row[1]).name.lower() == path.name.lower()]
        if not names:
            raise InputError(f"{path} is not a name file of the simulation in {folder}")
        name = names[0]
    return _choose(simulation, name)


def _choose(simulation: Any, name: str | None) -> Any:
    models = (simulation.get_model(each) for each in simulation.model_names)
    flows = {model.name.lower(): model for model in models if model.model_type[:3] == "gwf"}
    if not flows:
        raise InputError("the simulation has no groundwater flow model")
    if name is None and len(flows) == 1:
        return next(iter(flows.values()))
    if name is None or name.lower() not in flows:
        raise InputError(f"give one of the simulation's flow models as `name`: {', '.join(flows)}")
    return flows[name.lower()]


def _named(source: Any) -> Iterator[Package]:
    """A package without a name takes its type, numbered from the second on."""
    listed = source.name_file.packages.get_data()
    unnamed = {Path(row[1]).name for row in (() if listed is None else listed) if not row[2]}
    packages = [package for package in source.packagelist if package.parent_file is None]
    is_unnamed = [Path(package.filename).name in unnamed for package in packages]
    names = [str(package.package_name).lower() for package in packages]
    taken = {name for name, lacks in zip(names, is_unnamed, strict=True) if not lacks}
    for package, name, lacks in zip(packages, names, is_unnamed, strict=True):
        yield Package(free_name(package.package_type[:3], taken) if lacks else name, package)


def free_name(stem: str, taken: set[str]) -> str:
    """Takes the first of stem, stem2, stem3, ... that is not yet taken."""
    names = itertools.chain([stem], (f"{stem}{number}" for number in itertools.count(2)))
    name = next(name for name in names if name not in taken)
    taken.add(name)
    return name
