"""From a model to the tables of a problem."""

from typing import Any

import numpy as np

from .._errors import InputError, warn
from . import _refusals
from ._arrays import Areal
from ._clock import Span, stress_periods
from ._grid import Floats, Grid, compact, describe_first, from_south, shaped
from ._lists import KINDS, Columns, Listed, select
from ._model import Model, Package, free_name, open_model, reading

Table = dict[str, Any]

# The terms of the budget that are no features.
_RESERVED = ("recharge", "evapotranspiration", "source", "storage")
_SIDES = ("west", "east", "south", "north", "top", "bottom")


def from_modflow(model: Any, *, name: str | None = None) -> dict[str, Any]:
    """Reads a MODFLOW 6 flow model as a problem, and leaves its files as they are.

    It takes the packages DIS, NPF, IC, STO, CHD, WEL, RCH, RIV, DRN, GHB, EVT and HFB. Each list of
    cells becomes a feature with its package's name in lower case. Recharge and evapotranspiration
    that are given as arrays go to ``source``. A stress period in which a time series acts becomes
    one period for each of its steps.

    Args:
        model: The simulation's folder, a name file in it, or FloPy's simulation or flow model.
        name: The flow model to take, if the simulation has several.

    Returns:
        The tables of a problem file, for `permea.run` or `permea.save`. Arrays are indexed
        ``[layer, y, x]`` with y from the south, and tables are dictionaries of columns.

    Raises:
        InputError: If the model cannot be read, or has packages or options that change its heads
            and that Permea lacks. The message names all of them.
        ImportError: If FloPy is not installed.
    """
    opened = open_model(model, name)
    with reading(f"the model {opened.source.name}"):
        _refusals.check(opened)
        return _tables(opened)


def _tables(model: Model) -> Table:
    dis, npf = model.require("dis"), model.require("npf")
    grid = Grid.of(dis)
    if not grid.active.any():
        raise InputError(f"{dis.label} has no active cell")
    top = shaped(dis.get("top"), grid.shape[1:])
    surfaces = np.concatenate([[top], grid.array(dis, "botm")])
    water_table = grid.flags(npf, "icelltype")
    problem: Table = {
        "domain": _domain(dis, grid),
        "aquifer": {
            "top": compact(top),
            "bottoms": [compact(bottom) for bottom in surfaces[1:]],
            "water_table": grid.cell_flags(water_table),
        },
        "permeability": _permeability(npf, grid),
    }
    if water_table.any():
        problem["aquifer"]["weighting"] = "upstream" if model.is_newton else "harmonic"

    stresses: list[Listed | Areal] = [
        Listed(package, grid) if package.kind in KINDS else Areal(package, grid)
        for package in model.packages
        if package.kind[:3] in KINDS
    ]
    spans: list[Span] = []
    for period in stress_periods(model):
        varies = any(stress.varies_in(period.period) for stress in stresses)
        spans += period.split() if varies else [period]
    periods = [_period(span, spans[-1].start + spans[-1].length) for span in spans]

    source: Table = {}
    features: Table = {}
    taken = {package.name for package in model.packages}
    for stress in stresses:
        if isinstance(stress, Areal) and stress.kind not in source and stress.is_on_top():
            for index, entry in stress.entries(spans):
                (periods[index] if index else source)[stress.kind] = entry
        else:
            features |= _features(stress.package, stress.table(spans), taken)
    if source:
        problem["source"] = source
    problem["features"] = features
    if len(spans) > 1 or not spans[0].is_steady:
        problem["time"] = {"periods": periods, "initial": _initial(model, grid)}
        if not all(span.is_steady for span in spans):
            problem["time"] |= _storage(model, grid, -np.diff(surfaces, axis=0))
    return problem


def _domain(dis: Package, grid: Grid) -> Table:
    _, rows, columns = grid.shape
    widths = [shaped(dis.get("delr"), (columns,)), shaped(dis.get("delc"), (rows,))[::-1]]
    # FloPy's grid also knows a position that a script has set.
    placed = dis.source.model_or_sim.modelgrid
    if placed.angrot % 360:
        warn(
            f"the grid is turned by {placed.angrot:g} degrees, which changes no head. The problem's "
            "x and y run along its rows and columns from its origin, and so are not map coordinates"
        )
    return {
        "spacing": [
            each[0].item() if (each == each[0]).all() else each.tolist() for each in widths
        ],
        "origin": [float(placed.xoffset), float(placed.yoffset)],
    }


def _permeability(npf: Package, grid: Grid) -> Table:
    """MODFLOW's K lies along the rows, which is x."""
    k = grid.array(npf, "k")
    table = {}
    for key, name in (("file", "k"), ("ky", "k22"), ("kz", "k33")):
        if npf.get(name) is None or (key == "kz" and grid.shape[0] == 1):
            continue
        values = grid.array(npf, name) * (k if npf.has(f"{name}overk") else 1.0)
        if (wrong := grid.active & ~(values > 0)).any():
            raise InputError(
                f"{npf.label}: {name.upper()} is not positive in {describe_first(wrong)}"
            )
        table[key] = from_south(np.where(grid.active, values, 0.0))
    return table


def _period(span: Span, end: float) -> Table:
    """MODFLOW lets a steady period take no time. Permea's times must increase, so it gets a trace."""
    length = (1e-9 * end or 1.0) if span.is_steady and span.length == 0 else span.length
    return {"length": length, "steps": span.steps, "growth": span.growth, "steady": span.is_steady}


def _initial(model: Model, grid: Grid) -> float | Floats:
    return grid.cell_data(grid.array(model.require("ic"), "strt"))


def _storage(model: Model, grid: Grid, thickness: Floats) -> Table:
    sto = model.require("sto")
    storage = grid.array(sto, "ss")
    if sto.has("storagecoefficient"):
        storage = storage / np.where(thickness > 0, thickness, 1.0)
    table: Table = {"storage": grid.cell_data(storage)}
    converts = grid.flags(sto, "iconvert")
    if converts.any():
        table["specific_yield"] = grid.cell_data(grid.array(sto, "sy"))
    if (converts != grid.flags(model.require("npf"), "icelltype")).any():
        table["water_table"] = grid.cell_flags(converts)
    return table


def _features(package: Package, table: Columns, taken: set[str]) -> Table:
    """One feature, or two for barriers that are given in both of MODFLOW's ways."""
    name, (kind, _, _) = package.name, KINDS[package.kind[:3]]
    if name in (*_RESERVED, *_SIDES):
        name = free_name(f"{name}_{package.kind[:3]}", taken)
        warn(
            f"{package.label} is the feature {name}, since {package.name} has a meaning of its own"
        )
    feature: Table = {"kind": kind, "file": table}
    if package.has("auto_flow_reduce"):
        share = float(package.get("auto_flow_reduce"))
        feature["throttle"] = min(share, 1.0) if share > 0 else 0.1
    if kind != "barrier" or (is_leaky := table["characteristic"] > 0).all():
        return {name: feature}
    factors = select(table, ~is_leaky)
    factors["factor"] = np.abs(factors.pop("characteristic"))
    if not is_leaky.any():
        return {name: {"kind": kind, "file": factors}}
    return {
        name: {"kind": kind, "file": select(table, is_leaky)},
        free_name(f"{name}_factor", taken): {"kind": kind, "file": factors},
    }
