"""What a model has, that would change its heads, and that Permea lacks.

Every option that FloPy's definitions list is read, known to be harmless, or refused. So the options
of a later MODFLOW are refused until they are added here.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .._errors import InputError, warn
from ._clock import stress_periods
from ._grid import Grid, describe_first
from ._model import ROCK, STRESSES, Model, Package

# These choose what MODFLOW prints and saves, or how it iterates. MOVER only lets MVR act.
_HARMLESS = frozenset(
    """list print_input print_flows save_flows save_specific_discharge save_saturation boundnames
    export_array_ascii export_array_netcdf nogrb grb_filerecord ncf_filerecord nc_mesh2d_filerecord
    nc_structured_filerecord obs_filerecord afrcsv_filerecord length_units time_units
    start_date_time crs dev_omega mover""".split()  # noqa: SIM905
)
# FIXED_CELL matters only where MODFLOW switches cells off.
_READ = frozenset(
    """newtonoptions xorigin yorigin angrot k22overk k33overk storagecoefficient auxiliary
    auxmultname ts_filerecord tas_filerecord readasarrays fixed_cell auto_flow_reduce""".split()  # noqa: SIM905
)
# Packages that only write output.
_OUTPUT = ("oc", "obs")


def check(model: Model) -> None:
    """Raises one error that names all that is lacking, and warns of the rest that is left out."""
    if lacking := list(_lacking(model)):
        listed = "".join(f"\n  {line}" for line in lacking)
        raise InputError(f"Permea lacks these parts of the model, which change its heads:{listed}")
    simulation = model.simulation
    if others := [name for name in simulation.model_names if name != model.source.name.lower()]:
        warn(f"only the flow model {model.source.name} is imported, and not {', '.join(others)}")
    observed = [
        package.source.filename for package in model.packages if package.has("obs_filerecord")
    ]
    if observed := observed + [file for kind, file in _listed(model) if kind == "obs"]:
        warn(f"the observations of {', '.join(observed)} are not imported; ask for quantities")


def _lacking(model: Model) -> Iterator[str]:
    for kind, file in _listed(model):
        if kind not in (*ROCK, *STRESSES, *_OUTPUT):
            yield f"the package {kind.upper()} ({file})"
    exchanges = model.simulation.name_file.exchanges.get_data()
    for kind, file, *names in () if exchanges is None else exchanges:
        is_coupled = model.source.name.lower() in (name.lower() for name in names)
        if is_coupled and not kind.upper().endswith(("GWT6", "GWE6", "PRT6")):
            yield f"the exchange {kind.upper()} ({file})"

    dis = model.find("dis")
    grid = None if dis is None else Grid.of(dis)
    idle = _READ | _HARMLESS | (set() if grid is None else set(_idle(model, grid)))
    for package in (model.name_file, model.timing, *model.packages):
        if package.kind[:3] in ("nam", "tdi", *ROCK, *STRESSES) and package.kind not in (
            "disu",
            "disv",
        ):
            found = [*_options(package, idle), *_data(package, grid)]
            if model.is_from_files:
                found += _unknown_options(package)
            if found:
                yield f"in {package.label}: {', '.join(found)}"


def _listed(model: Model) -> list[tuple[str, str]]:
    """The type and file of each package in the name file, even of those that are not loaded."""
    rows = model.name_file.get("packages")
    return [(row[0].lower().removesuffix("6"), row[1]) for row in (() if rows is None else rows)]


def _idle(model: Model, grid: Grid) -> Iterator[str]:
    """The options that have nothing to act on in this model."""
    npf, storage = model.require("npf"), model.find("sto")
    has_water_table = grid.flags(npf, "icelltype").any()
    if not has_water_table:
        yield from ("rewet_record", "flow_reduction_length", "auto_flow_reduce_auxname")
    if not has_water_table or grid.shape[0] == 1:
        yield from ("cvoptions", "perched")
    if not has_water_table or not model.is_newton:
        yield from ("highest_cell_saturation", "dev_no_newton")
    if not (grid.array(npf, "icelltype", 0.0)[grid.active] < 0).any():
        yield "thickstrt"
    is_steady = all(period.is_steady for period in stress_periods(model))
    if is_steady:
        yield "tvs_filerecord"
    if is_steady or storage is None or not grid.flags(storage, "iconvert").any():
        yield from (
            "ss_confined_only",
            "dev_original_specific_storage",
            "dev_oldstorageformulation",
        )


def _options(package: Package, allowed: frozenset[str]) -> Iterator[str]:
    for name, data in package.source.blocks["options"].datasets.items():
        if name not in allowed and package.has(name):
            yield data.structure.data_item_structures[0].name.upper()


def _data(package: Package, grid: Grid | None) -> Iterator[str]:
    if grid is None:
        return
    if package.kind == "npf":
        yield from (f"ANGLE{n}" for n in (1, 2, 3) if grid.flags(package, f"angle{n}").any())
    if package.kind == "dis":
        above = np.logical_or.accumulate(grid.active)
        below = np.logical_or.accumulate(grid.active[::-1])[::-1]
        if (passing := (grid.idomain < 0) & above & below).any():
            yield f"IDOMAIN -1 between active cells, first in {describe_first(passing)}"


def _unknown_options(package: Package) -> Iterator[str]:
    """FloPy skips the options that it does not know, and says nothing."""
    known = {key[0].lower() for key in package.source.blocks["options"].datasets_keyword}
    text = Path(package.source.get_file_path()).read_text(errors="replace")
    is_inside = False
    for words in filter(None, (line.lower().split() for line in text.splitlines())):
        if words[0] == "end":
            return
        if is_inside and words[0] not in known and not words[0].startswith(("#", "!", "//")):
            yield f"{words[0].upper()}, which FloPy does not know"
        is_inside = is_inside or words[:2] == ["begin", "options"]
