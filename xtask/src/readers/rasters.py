"""Writes random rasters with GDAL, and what it reads in them: `rasters.py FOLDER SEED COUNT`.

With the folder alone, checks that GDAL finds Permea's copies equal and in the same place.
"""

import json
import random
import sys
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.shutil
from rasterio.transform import Affine

TYPES = ["uint8", "int16", "uint16", "int32", "uint32", "int64", "float32", "float32", "float64"]
SYSTEMS = [None, "EPSG:32633", "EPSG:27700", "EPSG:2263", "+proj=tmerc +lon_0=13.1 +ellps=GRS80"]


def tiff_options(draw: random.Random, dtype: str) -> dict[str, Any]:
    options: dict[str, Any] = {
        "compress": draw.choice(["none", "lzw", "deflate", "packbits", "zstd"]),
        "interleave": draw.choice(["pixel", "band"]),
        "endianness": draw.choice(["little", "little", "big"]),
        "bigtiff": draw.choice(["no", "no", "yes"]),
        "sparse_ok": draw.random() < 0.3,
        "blockysize": draw.choice([1, 7, 64]),
    }
    if options["compress"] in ("lzw", "deflate", "zstd"):
        options["predictor"] = draw.randint(1, 3 if "float" in dtype else 2)
    if draw.random() < 0.5:
        options |= {"tiled": True, "blockxsize": draw.choice([16, 32]), "blockysize": 16}
    return options


def create(draw: random.Random, path: Path) -> bool:
    """Says if GDAL reads back what it was given, as it may not from blocks that it fills itself."""
    driver = draw.choice(["GTiff"] * 8 + ["AAIGrid", "GSAG"])
    is_tiff, dtype = driver == "GTiff", draw.choice(TYPES if driver == "GTiff" else ["float64"])
    shape = (draw.choice([1, 1, 2, 3]) if is_tiff else 1, draw.randint(2, 40), draw.randint(2, 40))
    noise = np.random.default_rng(draw.getrandbits(32))
    values = noise.uniform(1, 200, shape).round(3).astype(dtype)
    markers = (
        [0, 255] if "uint" in dtype else [-9999] if "int" in dtype else [np.nan, -3.4e38, 1e30]
    )
    nodata = 1.70141e38 if driver == "GSAG" else draw.choice([None, *markers])
    if nodata is not None:
        values[noise.random(shape) < 0.1] = nodata
        values[:, : draw.choice([0, 16]), : draw.choice([16, 40])] = nodata
    dx = draw.choice([0.5, 10, 30])
    dy = -draw.choice([dx, 12.5]) * (-1 if is_tiff and draw.random() < 0.1 else 1)
    with rasterio.open(
        path,
        "w",
        driver=driver,
        **dict(zip(["count", "height", "width"], shape, strict=True)),
        dtype=dtype,
        nodata=nodata,
        crs=None if driver == "GSAG" else draw.choice(SYSTEMS),
        transform=Affine(dx, 0, draw.uniform(-1e3, 6e5), 0, dy, draw.uniform(0, 7e6)),
        **(tiff_options(draw, dtype) if is_tiff else {}),
    ) as raster:
        if is_tiff and dtype == "uint8" and shape[0] == 1 and draw.random() < 0.3:
            raster.write_colormap(1, {value: (value, 0, 0, 255) for value in range(256)})
        raster.write(values)
        if is_tiff and draw.random() < 0.2:
            raster.update_tags(AREA_OR_POINT="Point")
        if is_tiff and draw.random() < 0.2:
            raster.scales, raster.offsets = [0.01] * shape[0], [2.5] * shape[0]
        if is_tiff and nodata is None and draw.random() < 0.4:
            with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=draw.random() < 0.7):
                raster.write_mask(noise.random(shape[1:]) < 0.8)
        if is_tiff and draw.random() < 0.2:
            raster.build_overviews([2])
    with rasterio.open(path) as raster:
        return bool(np.allclose(raster.read(), values, equal_nan=True))


def cells(path: Path, band: int) -> dict[str, Any]:
    """GDAL's values and centres, from the south-west corner on."""
    with rasterio.open(path) as raster:
        stored = raster.read(band, masked=True).astype("float64")
        values = (stored * raster.scales[band - 1] + raster.offsets[band - 1]).filled(0)
        rows, columns = np.indices(values.shape)
        x, y = raster.transform * (columns + 0.5, rows + 0.5)
        order = np.lexsort((x.ravel(), y.ravel()))
        return {
            "permeability": [list(values.ravel()[order])],
            "volumes": [abs(raster.transform.determinant)] * values.size,
            "coordinates": [list(x.ravel()[order]), list(y.ravel()[order]), None],
        }


def write_cases(folder: Path, seed: int, count: int) -> None:
    cases = []
    for index in range(count):
        draw, path = random.Random(f"{seed} {index}"), folder / f"{index}.raster"
        while not create(draw, path):
            rasterio.shutil.delete(path)
        with rasterio.open(path) as raster:
            band = draw.randint(1, raster.count)
            variable = str(band) if raster.count > 1 else None
        cases.append({"file": path.name, "variable": variable, **cells(path, band)})
    (folder / "cases.json").write_text(json.dumps(cases))


def check_copies(folder: Path) -> bool:
    cases, failures = json.loads((folder / "cases.json").read_text()), 0
    for case in cases:
        original = folder / case["file"]
        copy = original.with_suffix(".copy.tif")
        found = cells(copy, 1)
        with rasterio.open(original) as first, rasterio.open(copy) as second:
            is_same = first.crs == second.crs and second.descriptions == ("k",)
        # GDAL reads text rasters in single precision.
        is_same &= np.allclose(found["permeability"], case["permeability"], rtol=1e-7, atol=0)
        is_same &= np.allclose(found["coordinates"][:2], case["coordinates"][:2], rtol=0, atol=1e-6)
        if not is_same:
            print(f"{copy.name} differs from {original.name}")
            failures += 1
    print(f"{failures} of {len(cases)} copies differ in GDAL {rasterio.__gdal_version__}")
    return failures == 0


if __name__ == "__main__":
    if len(sys.argv) == 2:
        sys.exit(not check_copies(Path(sys.argv[1])))
    write_cases(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]))
