"""A flight as a still picture or an animated GIF."""

from collections.abc import Iterable
from itertools import product
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import EllipseCollection, LineCollection, PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from PIL import Image
from scipy.spatial import ConvexHull

from tlca_mpc.report import scene
from tlca_mpc.report.audit import Audit
from tlca_mpc.report.motion import FleetLimits
from tlca_mpc.world.drawing import airspace_edges, map_boxes
from tlca_mpc.world.flight import Flight
from tlca_mpc.world.obstacle_changes import placements
from tlca_mpc.world.shapes import Obstacle
from tlca_mpc.world.types import Array

# The camera looks along parallel rays, so that a zone has the same scale wherever it is.
AZIMUTH = np.radians(-62)
ELEVATION = np.radians(26)
RIGHT = np.array([-np.sin(AZIMUTH), np.cos(AZIMUTH), 0])
TOWARD = np.array([*np.cos(ELEVATION) * np.array([np.cos(AZIMUTH), np.sin(AZIMUTH)]), np.sin(ELEVATION)])
SCREEN = np.column_stack([RIGHT, np.cross(TOWARD, RIGHT)])
INCHES = 6.4  # the longer side of the scene
STILL_DPI = 200  # sharp in print
GIF_DPI = 80  # keeps the file small
MAX_FRAMES = 150  # a longer flight plays faster than it flew
FRAME_MS = 100  # one control step
LAST_FRAME_MS = 1500  # a pause before the loop starts again
GIF_COLORS = 160  # size of the palette
SHADES = 6  # discs that shade one zone
INK = "#1c2533"


def write_png(flight: Flight, audit: Audit, path: Path) -> None:
    """Draw the whole paths, and the zones at the moment when the swarm is most crowded."""
    flight = scene.drawable(flight)
    scatter = flight.positions.var(axis=1).sum(axis=1)
    row = int(scatter.argmin()) if np.ptp(scatter) > 1e-6 else len(scatter) // 2
    _Stage(flight, audit, STILL_DPI).draw(row, trail_rows=len(flight.times)).save(path, "PNG")


def write_gif(flight: Flight, audit: Audit, path: Path) -> None:
    """Write the flight as an animation that loops."""
    flight = scene.drawable(flight)
    stage = _Stage(flight, audit, GIF_DPI)
    count = min(MAX_FRAMES, round((flight.times[-1] - flight.times[0]) * 1000 / FRAME_MS) + 1)
    frames = [stage.draw(row, trail_rows=row + 1) for row in scene.spread(len(flight.times), count)]
    # One palette for all frames keeps still parts still, and the file small.
    samples = np.vstack([np.asarray(frames[index]) for index in scene.spread(len(frames), 5)])
    palette = Image.fromarray(samples).quantize(GIF_COLORS, Image.Quantize.FASTOCTREE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    durations = [FRAME_MS] * len(rest) + [LAST_FRAME_MS] if rest else LAST_FRAME_MS
    first.save(path, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)


def _outlines(obstacles: Iterable[Obstacle], color: str) -> PolyCollection:
    solids = [scene.obstacle_mesh(obstacle).vertices @ SCREEN for obstacle in obstacles]
    outlines = [points[ConvexHull(points, qhull_options="QJ").vertices] for points in solids]
    return PolyCollection(outlines, color=color, alpha=0.3, linewidths=0.8)


class _Stage:
    """A matplotlib figure with the fixed scenery, on which any sample can be drawn."""

    def __init__(self, flight: Flight, audit: Audit, dpi: int) -> None:
        self._flight, self._fleet = flight, FleetLimits.of(flight)
        self._placed = placements(flight.obstacle_changes)
        drones, intruders = flight.scenario.drones, flight.intruders
        colors = [scene.drone_color(index) for index in range(len(drones))]
        self._colors = to_rgba_array(colors + [scene.DANGER] * len(intruders))
        bounds = scene.view_bounds(flight)
        corners = np.stack(np.meshgrid(*bounds.T), axis=-1).reshape(-1, 3) @ SCREEN
        inch = np.ptp(corners, axis=0).max() / INCHES  # m
        low, high = corners.min(axis=0) - 0.1 * inch, corners.max(axis=0) + np.array([0.1, 0.45]) * inch
        # A slim scene is widened to leave room for the caption.
        spare = np.array([max(0, INCHES * inch - (high - low)[0]) / 2, 0])
        low, high = low - spare, high + spare
        width, height = (high - low) / inch
        self._canvas = FigureCanvasAgg(Figure(figsize=(width, height), dpi=dpi, facecolor="white"))
        self._axes = self._canvas.figure.add_axes(
            (0, 0, 1, 1), xlim=(low[0], high[0]), ylim=(low[1], high[1])
        )
        self._axes.set_axis_off()
        self._draw_surroundings(bounds)
        goals = np.array([drone.goal for drone in drones]) @ SCREEN
        self._axes.scatter(
            goals[:, 0], goals[:, 1], s=22, marker="D", facecolors="none", edgecolors=colors, linewidths=1
        )
        outcome = f"arrived in {audit.arrival_s:.1f} s, no zone broken" if audit.passed else "failed"
        caption = f"{len(drones)} drone{'s' * (len(drones) > 1)}, {flight.options.zones} zones: {outcome}"
        top = 1 - 0.28 / height
        self._canvas.figure.text(0.02, top, caption, size=11, color=INK if audit.passed else scene.DANGER)
        self._clock = self._canvas.figure.text(0.98, top, "", size=11, color=INK, ha="right")

    def _draw_surroundings(self, bounds: Array) -> None:
        scenario, ((west, south, floor), (east, north, _)) = self._flight.scenario, bounds
        ground = np.array(
            [[west, south, floor], [east, south, floor], [east, north, floor], [west, north, floor]]
        )
        self._axes.add_collection(PolyCollection([ground @ SCREEN], facecolors="#e9eef6", zorder=0))
        edges = airspace_edges(scenario.airspace) @ SCREEN
        self._axes.add_collection(LineCollection(list(edges), colors=scene.OUTLINE, linewidths=0.7, zorder=0))
        self._axes.add_collection(_outlines(scenario.obstacles, scene.SOLID))
        # Seen from the side and from above, six of a box's corners are its outline.
        cube = np.array(list(product((0, 1), repeat=3)))
        boxes = map_boxes(scenario.map)[:, cube[ConvexHull(cube @ SCREEN).vertices], [0, 1, 2]] @ SCREEN
        self._axes.add_collection(PolyCollection(list(boxes), color=scene.SOLID, alpha=0.15, linewidths=0))

    def draw(self, row: int, trail_rows: int) -> Image.Image:
        """Draw the swarm at sample `row`, with trails over the first `trail_rows` samples."""
        flight, time, intruders = self._flight, self._flight.times[row], self._flight.intruders
        centers = np.vstack([flight.positions[row], *(x.position(time) for x in intruders)])
        radii = np.append(self._fleet.radii(flight.velocities[row]), [x.radius_at(time) for x in intruders])
        stretch = np.append(self._fleet.downwash, np.ones(len(intruders)))
        order = np.argsort(centers @ TOWARD)
        widths, colors, points = 2 * radii[order], self._colors[order], centers[order] @ SCREEN
        heights = widths * np.hypot(np.sin(ELEVATION), stretch[order] * np.cos(ELEVATION))
        paths = flight.positions[scene.spread(trail_rows, 400)].swapaxes(0, 1) @ SCREEN
        trails = LineCollection(list(paths), colors=self._colors, linewidths=1.2, alpha=0.7)
        standing = [x.obstacle for x in self._placed if x.since <= time < x.until]
        moving = [
            _outlines(standing, scene.SET_IN_FLIGHT),
            trails,
            self._balls(points, widths, heights, colors),
        ]
        for collection in moving:
            self._axes.add_collection(collection)
        self._clock.set_text(f"{time:.1f} s")
        self._canvas.draw()
        for artist in moving:
            artist.remove()
        return Image.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB")

    def _balls(self, points: Array, widths: Array, heights: Array, colors: Array) -> EllipseCollection:
        """Shade each zone as a stack of ever smaller, lighter discs.

        Transparent ones would seem to overlap.
        """
        inward = np.linspace(0, 1, SHADES, endpoint=False)[:, None]
        sizes = np.column_stack([widths, heights])[:, None]
        centers = points[:, None] + sizes * inward * (-0.17, 0.21)
        light = 0.12 + 0.72 * inward**0.8
        faces = colors[:, None, :3] * (1 - light) + light
        across, upward = (sizes * (1 - inward**1.25)).reshape(-1, 2).T
        return EllipseCollection(
            across, upward, 0, units="xy", offsets=centers.reshape(-1, 2),
            offset_transform=self._axes.transData, facecolors=faces.reshape(-1, 3), linewidths=0, zorder=3,
            antialiaseds=[True] + [False] * (SHADES - 1),  # soft inner edges would only bloat a GIF
        )  # fmt: skip
