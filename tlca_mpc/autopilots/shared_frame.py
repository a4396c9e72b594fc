"""Where an autopilot's local frame and a vehicle's pad lie in the frame that the swarm shares."""

import numpy as np

from tlca_mpc.autopilots.link import GlobalOrigin, OriginRequest, Request
from tlca_mpc.autopilots.odometry_filter import OdometryFilter
from tlca_mpc.autopilots.settings import BridgeSettings
from tlca_mpc.world.geodetic import ANY_SITE, GeodeticPoint
from tlca_mpc.world.placement import ROUNDING_M
from tlca_mpc.world.trouble import Trouble
from tlca_mpc.world.types import Array

PAD_TOLERANCE_M = 0.3  # how far from its pad a vehicle may stand; about what placing it by hand achieves
FLOOR_TOLERANCE_M = (
    1.0  # between a measured pad and the airspace's floor; more is a wrong origin, not a slope
)
REQUESTS = 2  # for its global origin that an autopilot must leave unanswered before it is taken to have none


class SharedFrame:
    """Places the estimate: by the stated origin, or else by the globe, or else by its pad."""

    def __init__(self, settings: BridgeSettings, estimate: OdometryFilter) -> None:
        self._settings, self._estimate = settings, estimate
        self._pad = np.array(settings.pad, dtype=float)
        self._global_origin: GeodeticPoint | None = None
        self._unanswered = 0
        # What to give an autopilot that has none. Its last one, if it had any: another would move its frame.
        self._offered = (settings.site or ANY_SITE).moved(np.array(settings.origin or (0, 0, 0)))

    @property
    def placed(self) -> bool:
        """Whether the estimate can be given in the shared frame."""
        return not self._settings.placed_by_globe or self._global_origin is not None

    @property
    def ground_z(self) -> float:
        """The vehicle's height while it stands, in m."""
        return float(self._pad[2]) if self._settings.measure_pad_in else self._settings.pad[2]

    def hear(self, origin: GlobalOrigin) -> None:
        """Take the autopilot's report of its global origin."""
        self._global_origin, self._offered, self._unanswered = origin.place, origin.place, 0

    def forget(self) -> None:
        """Forget the global origin of an autopilot that may be restarting."""
        self._global_origin, self._unanswered = None, 0

    def requests(self) -> list[Request]:
        """On the ground, once a second: ask for the global origin, and give one to a vehicle without GNSS."""
        settings = self._settings
        if not settings.autopilot.needs_global_position:
            return []
        self._unanswered += 1
        if self._unanswered <= REQUESTS:
            return [OriginRequest()]
        self._global_origin = None
        return (
            [OriginRequest()] if settings.origin is None else [GlobalOrigin(self._offered), OriginRequest()]
        )

    def place(self) -> None:
        """On the ground: locate the autopilot's origin anew, however its estimate has drifted or jumped."""
        settings, estimate = self._settings, self._estimate
        estimate.shifted = np.zeros(3)
        if settings.origin is not None:
            estimate.origin = np.array(settings.origin, dtype=float)
        elif settings.placed_by_globe:
            if settings.site and self._global_origin:
                estimate.origin = settings.site.offset_of(self._global_origin)
        elif state := estimate.state:
            estimate.origin = estimate.origin + self._pad - state.position

    def move_pad_here(self) -> None:
        """Take the vehicle's position as its pad."""
        if state := self._estimate.state:
            self._pad = state.position

    def troubles(self, position: Array, hover: Array) -> list[Trouble]:
        """Why a vehicle that reports standing at `position` may not climb to the point `hover`."""
        settings, name = self._settings, self._settings.autopilot.name
        if settings.autopilot.needs_global_position and self._global_origin is None:
            remedy = "wait until it has taken the one that the bridge sends"
            if settings.origin is None:
                remedy = "wait for a GNSS fix, or indoors set motion_capture or origin"
            text = f"{name} has no global position, without which it cannot hold in a failsafe; {remedy}"
            return [Trouble("no_global_position", text)]
        texts, standing = [], f"it reports standing at {_text(position)}"
        pad, airspace = np.array([*hover[:2], self.ground_z]), settings.measure_pad_in
        if airspace is None and np.linalg.norm(position - pad) > PAD_TOLERANCE_M:
            remedy = "put it on its pad or correct its origin, and restart the bridge"
            texts.append(f"{standing}, not at {_text(pad)}; {remedy}")
        if (
            airspace
            and airspace.depth(np.array([*position[:2], hover[2]])) < settings.limits.r_min - ROUNDING_M
        ):
            texts.append(
                f"{standing}, above which its zone leaves the airspace; move it, or correct the origin"
            )
        elif airspace and abs(position[2] - settings.pad[2]) > FLOOR_TOLERANCE_M:
            remedy = "correct the origin's height, or state its pad"
            texts.append(f"{standing}, but the airspace's floor is at {settings.pad[2]:g} m; {remedy}")
        if hover[2] <= pad[2]:
            texts.append(f"its hover height {hover[2]:g} m is not above its pad; raise it")
        return [Trouble("wrong_pad", text) for text in texts]


def _text(point: Array) -> str:
    return "({:.2f}, {:.2f}, {:.2f})".format(*point)
