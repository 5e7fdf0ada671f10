"""``python -m permea.modflow MODEL FOLDER`` writes a problem file for the command line."""

import argparse
import sys
import warnings

from .. import InputError, save
from . import from_modflow


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="python -m permea.modflow",
        description="Writes a MODFLOW 6 model as FOLDER/problem.toml, with its arrays and tables.",
    )
    parser.add_argument("model", metavar="MODEL", help="the model's folder, or a name file in it")
    parser.add_argument("folder", metavar="FOLDER", help="is made if need be")
    parser.add_argument("--name", help="the flow model to take, if there are several")
    parser.add_argument("--overwrite", action="store_true", help="replaces files in FOLDER")
    arguments = parser.parse_args()

    warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
    try:
        problem = from_modflow(arguments.model, name=arguments.name)
        print(save(problem, arguments.folder, overwrite=arguments.overwrite))
    except (InputError, ImportError, OSError) as error:
        message = str(error).replace("overwrite=True", "--overwrite").replace("`name`", "--name")
        print(f"error: {message}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
