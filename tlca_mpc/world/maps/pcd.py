"""Reads PCL's point clouds (.pcd): ascii, binary and compressed."""

import io
import struct
from pathlib import Path

import numpy as np
from pypcd4 import PointCloud

from tlca_mpc.world.maps.grid import MapError
from tlca_mpc.world.text_file import as_plain_bytes
from tlca_mpc.world.types import Array

MAX_POINTS = 50_000_000  # bounds the memory, also where a small compressed file claims to hold more
_LAYOUT = ("FIELDS", "SIZE", "TYPE", "COUNT", "WIDTH", "HEIGHT", "POINTS", "DATA")


def read_pcd(path: Path) -> Array:
    """The points, shape (n, 3), of which some may be NaN. As in PCL, the viewpoint does not move them."""
    with io.BytesIO(as_plain_bytes(path.read_bytes())) as file:
        header, body = _read_header(file), file.read()
    fields, count = header["FIELDS"], int(header["POINTS"][0])
    if not {"x", "y", "z"} <= set(fields):
        raise MapError("has no fields x, y and z; save the points with their positions")
    if count > MAX_POINTS:
        raise MapError(f"has {count:,} points, and the limit is {MAX_POINTS:,}; thin it out")
    if not count:
        return np.empty((0, 3))
    counts = list(map(int, header["COUNT"]))
    if header["DATA"] == ["ascii"]:
        # pypcd4 takes exactly one space between numbers, and PCL any white space.
        rows = [row for row in body.splitlines() if row.strip(b" \t\0\x1a")]
        _check_length(len(rows) - (bool(rows) and len(rows[-1].split()) < sum(counts)), count, "points")
        columns = [sum(counts[: fields.index(axis)]) for axis in "xyz"]
        return np.loadtxt(rows, usecols=columns, ndmin=2, encoding="latin-1")
    if header["DATA"] == ["binary"]:
        size = int(np.dot(counts, list(map(int, header["SIZE"]))))
        _check_length(len(body) // size, count, "points")
        # PCL pads a file with zeros.
        if len(body) >= (count + 1) * size and body[count * size :].strip(b"\0"):
            raise MapError(f"holds more than the {count:,} points that its header states; save it again")
    else:
        _check_length(len(body), 8 + struct.unpack("<I", body[:4].ljust(4, b"\0"))[0], "bytes")
    text = "".join(f"{key} {' '.join(header[key])}\n" for key in _LAYOUT)
    return PointCloud.from_fileobj(io.BytesIO(text.encode() + body)).numpy(("x", "y", "z")).astype(float)


def _read_header(file: io.BytesIO) -> dict[str, list[str]]:
    """The header's values by key, with those that older versions leave out."""
    header: dict[str, list[str]] = {}
    for line in file:
        if words := line.decode("utf-8-sig", errors="replace").split():
            header["FIELDS" if words[0] == "COLUMNS" else words[0]] = words[1:]
        if "DATA" in header:
            break
    if "DATA" not in header or "FIELDS" not in header or not {"POINTS", "WIDTH"} & header.keys():
        raise MapError("has no whole PCD header: it is cut off, or no PCD file; copy or save it again")
    usual = {"SIZE": "4", "TYPE": "F", "COUNT": "1"}
    header = (
        {key: [value] * len(header["FIELDS"]) for key, value in usual.items()} | {"HEIGHT": ["1"]} | header
    )
    points = header.get("POINTS") or [str(int(header["WIDTH"][0]) * int(header["HEIGHT"][0]))]
    return {"WIDTH": points, "POINTS": points} | header


def _check_length(found: int, stated: int, unit: str) -> None:
    if found < stated:
        raise MapError(f"is cut off after {found:,} of its {stated:,} {unit}; copy or save it again")
