"""Reading maps, through the optional extra `geo`."""

import importlib
from pathlib import Path
from typing import Any

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.errors import DataError, SpreplicateError
from spreplicate.files import check_archive, existing_file
from spreplicate.tables.columns import column


def geo_module(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise SpreplicateError(
            f'This needs {name.partition(".")[0]}. In the project\'s folder, run: pip install ".[geo]"'
        ) from None


def read_map(source: Any) -> Any:
    """A GeoDataFrame as it is, or one from a shapefile (zipped or not), GeoJSON or GeoPackage."""
    if hasattr(source, "geometry"):
        return source
    file = existing_file(source)
    geopandas, location = geo_module("geopandas"), str(file.resolve())
    if file.suffix.lower() == ".zip":
        shapes = [
            name
            for name in check_archive(file)
            if name.lower().endswith(".shp") and not Path(name).name.startswith(".")
        ]
        if len(shapes) != 1:
            raise DataError(f"{file.name}: expected one shapefile in the archive, but there are {len(shapes)}.")
        location = f"/vsizip/{location}/{shapes[0]}"
    elif file.suffix.lower() in (".json", ".geojson"):
        location = f"GeoJSON:{location}"  # GDAL would otherwise go by the content, which can point to other files.
    try:
        features = geopandas.read_file(location)
    except Exception as error:  # GDAL's errors have no common base.
        raise DataError(
            f"{file.name}: cannot be read as a map ({error}). A shapefile needs its .shx and .dbf beside it."
        ) from None
    if not isinstance(features, geopandas.GeoDataFrame) or features.empty:
        raise DataError(f"{file.name}: the file holds no shapes.")
    features.attrs["source"] = file.name
    return features


def map_points(source: Any, id: str | None = None) -> tuple[FloatArray, Any, str]:
    """The centroids of a map's shapes, their ids, and the metric that its coordinate system calls for."""
    features, shapely = read_map(source), geo_module("shapely")
    centres = shapely.centroid(np.asarray(features.geometry))
    metric = "great_circle" if features.crs is not None and features.crs.is_geographic else "planar"
    return (
        np.column_stack([shapely.get_x(centres), shapely.get_y(centres)]),
        None if id is None else column(features, id),
        metric,
    )
