"""Times a Python package at drawing the covariance exp(-sqrt(2) r / LENGTH) on the unit square.

Usage: peers.py PACKAGE CELLS_A_SIDE LENGTH. Prints the package's version and its best CPU seconds.
"""

import importlib
import importlib.metadata
import math
import sys
import time
from collections.abc import Callable


def generator(package: str, side: int, scale: float) -> Callable[[], object]:
    """A function that draws one field of covariance exp(-r / scale), with default settings."""
    module = importlib.import_module(package)
    width = 1 / side
    if package == "gaussianfft":
        # Its range is the distance at which the correlation has fallen to exp(-3).
        variogram = module.variogram("exponential", 3 * scale)
        return lambda: module.simulate(variogram, side, width, side, width)
    field = module.SRF(module.Exponential(dim=2, len_scale=scale))
    centres = [(i + 0.5) * width for i in range(side)]
    return lambda: field.structured([centres, centres])


def main() -> None:
    package, side, length = sys.argv[1:]
    draw = generator(package, int(side), float(length) / math.sqrt(2))
    times: list[float] = []
    while len(times) < 2 or sum(times) < 1:
        start = time.process_time()
        draw()
        times.append(time.process_time() - start)
    print(importlib.metadata.version(package), min(times))


if __name__ == "__main__":
    main()
