"""Permea's fields in MODFLOW's order."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError
from ._grid import Floats, Grid, describe_first
from ._model import open_model


def to_modflow(field: ArrayLike) -> Floats:
    """Turns one field so that its first row is the northern one, as FloPy has it.

    Args:
        field: Any map or sample, indexed ``[y, x]`` or ``[layer, y, x]`` with y from the south.

    Returns:
        A copy, indexed ``[layer, row, column]`` even if there is one layer.

    Raises:
        InputError: If the array is not one field.
    """
    values = np.asarray(field, dtype=np.float64)
    if values.ndim not in (2, 3):
        raise InputError(
            f"a field is indexed [y, x] or [layer, y, x], and this has the shape {values.shape}"
        )
    return np.flip(values.reshape(-1, *values.shape[-2:]), axis=1).copy()


def set_permeability(model: Any, field: ArrayLike, *, name: str | None = None) -> None:
    """Makes a sampled or posterior field the K of a FloPy model, and writes no file.

    K22 and K33 keep their ratios to K, as they do in Permea's samples. Inactive cells keep their
    values.

    Args:
        model: FloPy's simulation or flow model.
        field: One field, such as ``permea.sample(problem)[0]``.
        name: The flow model to change, if the simulation has several.

    Raises:
        InputError: If the field does not fit the grid, or is not positive in an active cell.
    """
    opened = open_model(model, name)
    if opened.is_from_files:
        raise InputError(
            "load the model with flopy.mf6.MFSimulation.load, and give that, not a path"
        )
    grid, npf, k = Grid.of(opened.require("dis")), opened.require("npf"), to_modflow(field)
    if k.shape != grid.shape:
        raise InputError(f"the field has the shape {k.shape}, and the model {grid.shape}")
    if (wrong := grid.active & ~(np.isfinite(k) & (k > 0))).any():
        raise InputError(f"the field is not a positive number in {describe_first(wrong)}")

    old = grid.array(npf, "k")
    changed = {"k": np.where(grid.active, k, old)}
    factor = np.divide(k, old, out=np.ones_like(k), where=grid.active)
    for along in ("k22", "k33"):
        if npf.get(along) is not None and not npf.has(f"{along}overk"):
            changed[along] = factor * grid.array(npf, along)
    for along, values in changed.items():
        array = getattr(npf.source, along)
        # Setting an external array would overwrite its file, and keep its factor.
        array.store_internal()
        layers = [{"data": layer, "factor": 1.0} for layer in values]
        array.set_record(dict(enumerate(layers)))
