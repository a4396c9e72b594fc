"""The data of the 3-D replay, which `assets/replay.js` animates."""

import base64
from html import escape
from typing import Any

import numpy as np

from tlca_mpc.report import scene
from tlca_mpc.report.audit import Audit
from tlca_mpc.report.motion import FleetLimits
from tlca_mpc.world.drawing import airspace_edges, map_boxes, primitive
from tlca_mpc.world.flight import Flight
from tlca_mpc.world.obstacle_changes import placements
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.types import Array

# States in the page, about 5 MB. A longer flight keeps fewer samples, and the replay interpolates.
MAX_STATES = 150_000
# Triangles of all zones together that a browser still redraws smoothly.
MAX_TRIANGLES = 12_000
# Points that all drones together have seen, for the same reason.
MAX_SEEN = 40_000


def label(name: str) -> str:
    """Escape a user's text for plotly, which would read tags in it."""
    return escape(name, quote=False)


def replay_data(flight: Flight, audit: Audit) -> dict[str, Any]:
    """The replay's data: the drones' states as packed numbers, and the scenery as plotly traces."""
    scenario, fleet = flight.scenario, FleetLimits.of(flight)
    drones = len(scenario.drones)
    rows = scene.spread(len(flight.times), max(2, MAX_STATES // drones))
    states = np.concatenate([flight.positions[rows], flight.velocities[rows]], axis=2)
    ball = scene.unit_ball(2 * int(np.clip(np.sqrt(MAX_TRIANGLES / drones) / 2, 3, 12)))
    colors = [scene.drone_color(index) for index in range(drones)]
    return {
        "times": flight.times[rows].tolist(),
        "states": _packed(states),
        "map": {"boxes": _packed(map_boxes(scenario.map)), "color": scene.SOLID},
        "seen": _seen(flight),
        "names": [label(drone.name) for drone in scenario.drones],
        "colors": colors,
        "danger": scene.DANGER,
        "restRadius": fleet.rest_radius.tolist(),
        "growth": fleet.growth.tolist(),
        "downwash": fleet.downwash.tolist(),
        "intruders": [
            {"name": label(x.name), "radius": x.radius, "path": x.path, "live": x in flight.live_intruders}
            for x in flight.intruders
        ],
        "ball": {"vertices": ball.vertices.round(5).tolist(), "triangles": ball.triangles.tolist()},
        "fixed": [*_surroundings(flight), *_missions(scenario, colors), *_breaches(flight, audit)],
        "placed": _placed(flight),
        "bounds": scene.view_bounds(flight).T.tolist(),
    }


def _seen(flight: Flight) -> list[dict[str, str]]:
    """The points that each drone had seen, thinned evenly if there are too many to draw."""
    seen = [(i, x.name) for i, x in enumerate(flight.scenario.drones) if len(flight.seen.get(x.name, ()))]
    return [
        {
            "drone": name,
            "color": scene.drone_color(index),
            "points": _packed(flight.seen[name][scene.spread(len(flight.seen[name]), MAX_SEEN // len(seen))]),
        }
        for index, name in seen
    ]


def _packed(numbers: Array) -> str:
    return base64.b64encode(numbers.astype("<f4").tobytes()).decode()


def _xyz(points: Array) -> dict[str, list[float | None]]:
    columns = zip("xyz", np.round(points, 4).T.tolist(), strict=True)
    return {axis: [None if np.isnan(x) else x for x in values] for axis, values in columns}


def _lines(name: str, paths: list[Array], **line: Any) -> dict[str, Any]:
    points = np.concatenate([np.vstack([path, np.full(3, np.nan)]) for path in paths])
    return {
        "type": "scatter3d",
        "name": name,
        "mode": "lines",
        "hoverinfo": "skip",
        "line": line,
        **_xyz(points),
    }


def _marks(name: str, points: list[Any], texts: list[str], **marker: Any) -> dict[str, Any]:
    trace = {"type": "scatter3d", "name": name, "mode": "markers", "marker": marker, "hoverinfo": "text"}
    return {**trace, "text": [label(text) for text in texts], **_xyz(np.array(points).reshape(-1, 3))}


def _surroundings(flight: Flight) -> list[dict[str, Any]]:
    scenario = flight.scenario
    traces = [_lines("airspace", list(airspace_edges(scenario.airspace)), color=scene.OUTLINE, width=2)]
    if meshes := [scene.obstacle_mesh(obstacle) for obstacle in scenario.obstacles]:
        firsts = np.cumsum([0, *(len(mesh.vertices) for mesh in meshes[:-1])])
        triangles = np.concatenate(
            [mesh.triangles + first for mesh, first in zip(meshes, firsts, strict=True)]
        )
        traces.append(
            {
                "type": "mesh3d",
                "name": "obstacles",
                "color": scene.SOLID,
                "opacity": 0.35,
                "hoverinfo": "skip",
            }
            | {"flatshading": True, "lighting": {"ambient": 0.6, "diffuse": 0.7, "specular": 0}}
            | _xyz(np.concatenate([mesh.vertices for mesh in meshes]))
            | dict(zip("ijk", triangles.T.tolist(), strict=True))
        )
    if routes := [np.array(intruder.path)[:, 1:] for intruder in flight.intruders]:
        traces.append(_lines("intruder paths", routes, color=scene.DANGER, width=1))
    return traces


def _placed(flight: Flight) -> dict[str, Any]:
    """The obstacles that were set in flight, each as the kind of a unit mesh, a centre and half a size."""
    meshes, rows = {}, []
    for name, obstacle, since, until in placements(flight.obstacle_changes):
        kind, center, size = primitive(obstacle)
        if kind not in meshes:
            mesh = scene.unit_mesh(kind)
            meshes[kind] = {"vertices": mesh.vertices.round(5).tolist(), "triangles": mesh.triangles.tolist()}
        end = until if np.isfinite(until) else None
        rows.append([label(name), since, end, kind, center.tolist(), (size / 2).tolist()])
    return {"color": scene.SET_IN_FLIGHT, "meshes": meshes, "rows": rows}


def _missions(scenario: Scenario, colors: list[str]) -> list[dict[str, Any]]:
    goals, texts = [x.goal for x in scenario.drones], [f"goal of {x.name}" for x in scenario.drones]
    traces = [_marks("goals", goals, texts, symbol="diamond-open", size=4, color=colors)]
    stops = [
        (point, f"waypoint {number} of {drone.name}", color)
        for drone, color in zip(scenario.drones, colors, strict=True)
        for number, point in enumerate(drone.waypoints, 1)
    ]
    if stops:
        points, texts, shades = map(list, zip(*stops, strict=True))
        traces.append(_marks("waypoints", points, texts, symbol="square-open", size=4, color=shades))
    return traces


def _breaches(flight: Flight, audit: Audit) -> list[dict[str, Any]]:
    breaches = audit.breaches[:100]
    if not breaches:
        return []
    tracks = {drone.name: flight.positions[:, i].T for i, drone in enumerate(flight.scenario.drones)}
    points = [[np.interp(x.time, flight.times, axis) for axis in tracks[x.drone]] for x in breaches]
    texts = [f"{x.drone} broke a zone here at {x.time:.2f} s" for x in breaches]
    return [_marks("breaches", points, texts, symbol="x", size=3, color=scene.DANGER)]
