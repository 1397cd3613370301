"""Preparing a map's file for GDAL.

GDAL picks its driver by a file's content, and some contents make it open other files or a network address. So it is
only handed what has been shown to be in the format of its ending, and to hold no link.
"""

import json
import re
import sqlite3
import zipfile
import zlib
from contextlib import closing
from pathlib import Path, PurePosixPath
from typing import Any

from spreplicate.errors import DataError, warn
from spreplicate.files import SIDECARS, check_archive, read_text

_SHAPEFILE_MARK = (9994).to_bytes(4, "big")
_CRS_NAME = re.compile(r"(?:urn:ogc:def:crs:|https?://www\.opengis\.net/def/crs/)?(?:EPSG|OGC|ESRI)[:/][\w.:/]*", re.I)


def checked_location(file: Path, scratch: Path) -> Path:
    """The file itself, or a copy in the `scratch` folder."""
    suffix = file.suffix.lower()
    try:
        if suffix in (".json", ".geojson"):
            return _without_links(file, scratch / "map.geojson")
        if suffix == ".gpkg":
            return _checked_geopackage(file)
        location = _unpacked(file, scratch) if suffix == ".zip" else file.resolve()
        with location.open("rb") as stream:
            if stream.read(len(_SHAPEFILE_MARK)) == _SHAPEFILE_MARK:
                return location
    except (OSError, ValueError, RuntimeError, EOFError, sqlite3.Error, zipfile.BadZipFile, zlib.error) as error:
        raise DataError(f"{file.name}: cannot be read as a {suffix} map ({error}).") from None
    raise DataError(f"{file.name}: this is not a shapefile. A map is a .shp, a .zip of one, a .geojson or a .gpkg.")


def _unpacked(file: Path, scratch: Path) -> Path:
    members = [PurePosixPath(name) for name in check_archive(file)]
    shapes = [name for name in members if name.suffix.lower() == ".shp" and not name.name.startswith(".")]
    if len(shapes) != 1:
        raise DataError(f"{file.name}: expected one shapefile in the archive, but there are {len(shapes)}.")
    with zipfile.ZipFile(file) as archive:
        for name, member in zip(members, archive.infolist(), strict=True):
            is_part = (name.parent, name.stem.lower()) == (shapes[0].parent, shapes[0].stem.lower())
            if is_part and name.suffix.lower() in SIDECARS:
                (scratch / f"map{name.suffix.lower()}").write_bytes(archive.read(member))
    return scratch / "map.shp"


def _checked_geopackage(file: Path) -> Path:
    with closing(sqlite3.connect(f"{file.resolve().as_uri()}?immutable=1", uri=True)) as database:
        tables = database.execute("SELECT name, rootpage, sql FROM sqlite_master WHERE type = 'table'").fetchall()
    if "gpkg_contents" not in [name for name, _, _ in tables]:
        raise DataError(f"{file.name}: this is not a GeoPackage.")
    # A virtual table has no pages of its own. The spatial index is one; any other may stand for another file.
    index = re.compile(r"""CREATE VIRTUAL TABLE (?:"[^"]*"|'[^']*'|\w+) USING rtree\s*\([\w\s,"]*\)""", re.I)
    if linked := [name for name, page, sql in tables if not page and not index.fullmatch(sql or "")]:
        raise DataError(f'{file.name}: its table "{linked[0]}" is a link to other data. Export the map afresh.')
    return file.resolve()


def _without_links(file: Path, copy: Path) -> Path:
    def named_crs_only(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        kept = {}
        for key, value in pairs:
            # GDAL reads keys in any case, and only up to a NUL.
            if key.partition("\0")[0].lower() != "crs" or not isinstance(value, dict):
                kept[key] = value
            elif name := _crs_name(value):
                kept["crs"] = {"type": "name", "properties": {"name": name}}
            else:
                warn(f"{file.name}: its coordinate system is a link or has no EPSG code, and was not looked up.")
        return kept

    content = json.loads(read_text(file), object_pairs_hook=named_crs_only, strict=False)
    if not isinstance(content, dict) or content.get("type") not in ("FeatureCollection", "Feature"):
        raise DataError(f"{file.name}: this is not a GeoJSON file of features.")
    # With its type first, and every < escaped, no other driver takes the text for its own.
    copy.write_text(json.dumps({"type": content["type"], **content}).replace("<", r"\u003c"), encoding="ascii")
    return copy


def _crs_name(crs: dict[str, Any]) -> str | None:
    given = crs.get("properties")
    if not isinstance(given, dict) or "href" in given:
        return None
    name = str(given.get("name") or given.get("urn") or f"EPSG:{given.get('code', ' ')}")
    return name if _CRS_NAME.fullmatch(name) else None
