"""Places on the globe, and their offsets in the shared frame."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from tlca_mpc.world.types import Array

# In m, of the sphere that autopilots map onto. The ellipsoid would be truer by up to 0.6%, but then
# two vehicles whose estimators started far apart would disagree on where they meet.
EARTH_RADIUS_M = 6_371_000.0


@dataclass(frozen=True)
class GeodeticPoint:
    """A place on the globe. Offsets from it are those of the azimuthal equidistant projection."""

    latitude: Annotated[float, Field(ge=-90, le=90)]  # degrees north
    longitude: Annotated[float, Field(ge=-180, le=180)]  # degrees east
    height: Annotated[float, Field(ge=-1000, le=10_000)]  # m above mean sea level

    def offset_of(self, other: "GeodeticPoint") -> Array:
        """How far `other` lies east, north and above this place, in m, shape (3,)."""
        east, north, up = self._axes() @ other._axes()[2]
        sine = math.hypot(east, north)
        scale = EARTH_RADIUS_M * (math.atan2(sine, up) / sine if sine else 1.0)
        return np.array([east * scale, north * scale, other.height - self.height])

    def moved(self, offset_enu_m: Array) -> "GeodeticPoint":
        """The place with that offset from this one."""
        east, north = offset_enu_m[:2] / EARTH_RADIUS_M
        angle = math.hypot(east, north)
        scale = math.sin(angle) / angle if angle else 1.0
        x, y, z = np.array([east * scale, north * scale, math.cos(angle)]) @ self._axes()
        latitude, longitude = math.atan2(z, math.hypot(x, y)), math.atan2(y, x)
        return GeodeticPoint(
            math.degrees(latitude), math.degrees(longitude), self.height + float(offset_enu_m[2])
        )

    def _axes(self) -> Array:
        """East, north and up at this place as rows, in the Earth's frame."""
        latitude, longitude = math.radians(self.latitude), math.radians(self.longitude)
        outward = np.array([math.cos(longitude), math.sin(longitude), 0.0])
        pole = np.array([0.0, 0.0, 1.0])
        return np.array(
            [
                [-outward[1], outward[0], 0.0],
                math.cos(latitude) * pole - math.sin(latitude) * outward,
                math.sin(latitude) * pole + math.cos(latitude) * outward,
            ]
        )


# For vehicles that must be somewhere on the globe when it does not matter where: near Zurich.
ANY_SITE = GeodeticPoint(47.397971, 8.546164, 0.0)
