"""Distances on the WGS 84 ellipsoid, by the inverse method of Vincenty (1975).

A geodesic is a great circle on an auxiliary sphere, whose latitudes u have tan u = (1 - f) tan φ. The difference in
longitude λ on that sphere is found by iteration, and a series turns the arc σ into a length.
"""

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.errors import WeightsError

EQUATORIAL_KM, FLATTENING = 6378.137, 1 / 298.257223563
POLAR_KM = EQUATORIAL_KM * (1 - FLATTENING)
# Geodesics of one length have chords that differ by less than this share, since the two axes differ by a third of it.
CHORD_SLACK = 0.01
_MOST_STEPS, _SETTLED = 200, 1e-14


def in_space(degrees: FloatArray) -> FloatArray:
    """Longitudes and latitudes as x, y and z, in kilometres from the earth's centre."""
    longitude, u = np.radians(degrees[:, 0]), _reduced(degrees[:, 1])
    from_axis = EQUATORIAL_KM * np.cos(u)
    return np.column_stack([from_axis * np.cos(longitude), from_axis * np.sin(longitude), POLAR_KM * np.sin(u)])


def geodesic_distances(start: FloatArray, end: FloatArray) -> FloatArray:
    """In kilometres, between rows of longitude and latitude in degrees."""
    f, u1, u2 = FLATTENING, _reduced(start[:, 1]), _reduced(end[:, 1])
    sin1, cos1, sin2, cos2 = np.sin(u1), np.cos(u1), np.sin(u2), np.cos(u2)
    lam = longitude = np.radians(end[:, 0] - start[:, 0])
    for _ in range(_MOST_STEPS):
        sin_lam, cos_lam = np.sin(lam), np.cos(lam)
        sin_arc = np.hypot(cos2 * sin_lam, cos1 * sin2 - sin1 * cos2 * cos_lam)
        cos_arc = sin1 * sin2 + cos1 * cos2 * cos_lam
        arc = np.arctan2(sin_arc, cos_arc)
        sin_azimuth = _ratio(cos1 * cos2 * sin_lam, sin_arc)
        cos2_azimuth = 1 - sin_azimuth**2
        cos_middle = cos_arc - _ratio(2 * sin1 * sin2, cos2_azimuth)
        c = f / 16 * cos2_azimuth * (4 + f * (4 - 3 * cos2_azimuth))
        series = arc + c * sin_arc * (cos_middle + c * cos_arc * (2 * cos_middle**2 - 1))
        previous, lam = lam, longitude + (1 - c) * f * sin_azimuth * series
        if np.all(np.abs(lam - previous) <= _SETTLED):
            return _length(arc, cos_middle, cos2_azimuth)
    raise WeightsError(
        'Two points are nearly opposite on the earth, where ellipsoidal distances fail. Use metric="great_circle".'
    )


def _length(arc: FloatArray, cos_middle: FloatArray, cos2_azimuth: FloatArray) -> FloatArray:
    e = cos2_azimuth * (EQUATORIAL_KM**2 / POLAR_KM**2 - 1)
    a = 1 + e / 16384 * (4096 + e * (-768 + e * (320 - 175 * e)))
    b = e / 1024 * (256 + e * (-128 + e * (74 - 47 * e)))
    second = np.cos(arc) * (2 * cos_middle**2 - 1)
    third = cos_middle * (4 * np.sin(arc) ** 2 - 3) * (4 * cos_middle**2 - 3)
    shortening = b * np.sin(arc) * (cos_middle + b / 4 * (second - b / 6 * third))
    return np.asarray(POLAR_KM * a * (arc - shortening))


def _reduced(latitude: FloatArray) -> FloatArray:
    angle = np.radians(latitude)
    return np.asarray(np.arctan2((1 - FLATTENING) * np.sin(angle), np.cos(angle)))


def _ratio(top: FloatArray, bottom: FloatArray) -> FloatArray:
    """Coincident points, and lines along the equator, divide 0 by 0. The result then has no weight."""
    return np.asarray(np.divide(top, bottom, out=np.zeros_like(top), where=bottom != 0))
