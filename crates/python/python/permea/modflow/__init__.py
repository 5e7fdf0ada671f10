"""MODFLOW 6 models as problems, and fields back into them.

FloPy reads the models: ``pip install "permea[modflow]"``.
"""

from ._fields import set_permeability, to_modflow
from ._problem import from_modflow

__all__ = ["from_modflow", "set_permeability", "to_modflow"]
