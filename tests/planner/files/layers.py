"""Shapefiles, GeoPackages and zips, written for a test."""

import io
import warnings
import zipfile

import numpy as np
import pyogrio
import shapely
from pyproj import Transformer


def write_layer(path, shapes, crs="EPSG:4326", layer=None, encoding=None, **fields):
    """Shapes in WGS 84, saved in `crs`. The suffix decides the format, and a GeoPackage gains a layer each time."""
    shapes = np.array(shapes)
    if crs not in (None, "EPSG:4326"):
        shapes = shapely.transform(shapes, Transformer.from_crs(4326, crs, always_xy=True).transform, interleaved=False)
    columns = [np.array(values, dtype=object if isinstance(values[0], str) else None) for values in fields.values()]
    kind = shapes[0].geom_type + (" Z" if shapes[0].has_z else "")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        pyogrio.raw.write(
            path,
            shapely.to_wkb(shapes),
            columns,
            list(fields),
            layer=layer,
            geometry_type=kind,
            crs=crs,
            encoding=encoding,
        )
    return path


def zipped(**members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def zip_folder(folder):
    """A zip beside the folder, with the folder in it."""
    path = folder.with_suffix(".zip")
    path.write_bytes(zipped(**{f"{folder.name}/{file.name}": file.read_bytes() for file in sorted(folder.iterdir())}))
    return path


def spoiled(data, rng):
    """The bytes cut short, or with a few overwritten or left out."""
    data, at = bytearray(data), rng.randrange(len(data))
    match rng.randrange(3):
        case 0:
            del data[at:]
        case 1:
            del data[at : at + rng.randint(1, 9)]
        case _:
            data[at : at + 2] = rng.choice([b"\0\0", b"\xff\x7f", b"-1", b"  ", b"\n\n", b"x,", b"99"])
    return bytes(data)
