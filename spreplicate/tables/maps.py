"""Reading maps, through the optional extra `geo`."""

import importlib
import tempfile
from pathlib import Path
from typing import Any

from spreplicate.errors import DataError, SpreplicateError
from spreplicate.files import existing_file
from spreplicate.tables.map_files import checked_location

MAP_SUFFIXES = (".shp", ".zip", ".geojson", ".json", ".gpkg")


def geo_module(name: str, purpose: str = "This") -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise SpreplicateError(
            f"{purpose} needs {name.partition('.')[0]}, which the plain install leaves out. "
            """In the project's folder, run: pip install ".[geo]\""""
        ) from None


def read_map(source: Any) -> Any:
    """A GeoDataFrame as it is, or one from a shapefile (zipped or not), GeoJSON or GeoPackage."""
    if hasattr(source, "geometry"):
        return source
    file = existing_file(source)
    geopandas = geo_module("geopandas", f"{file.name} is a map, and reading it")
    with tempfile.TemporaryDirectory() as scratch:
        location = checked_location(file, Path(scratch))
        try:
            features = geopandas.read_file(f"GeoJSON:{location}" if location.suffix == ".geojson" else location)
        except Exception as error:  # GDAL's errors have no common base.
            reason = str(error).replace(str(location), file.name)
            advice = " A shapefile needs its .shx and .dbf beside it." * (location.suffix.lower() == ".shp")
            raise DataError(f"{file.name}: cannot be read as a map ({reason}).{advice}") from None
    if not isinstance(features, geopandas.GeoDataFrame) or features.empty:
        raise DataError(f"{file.name}: the file holds no shapes.")
    features.attrs["source"] = file.name
    return features
