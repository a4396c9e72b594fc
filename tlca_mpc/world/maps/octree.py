"""Reads OctoMap's binary trees (.bt)."""

import os
import re
from pathlib import Path

import numpy as np
import octomap

from tlca_mpc.world.maps.grid import MapError
from tlca_mpc.world.types import Array

MAX_NODES = 50_000_000  # bounds the memory of OctoMap's tree
_FIRST_LINE = b"# Octomap OcTree binary file"


def read_octree(path: Path) -> tuple[Array, float]:
    """The occupied leaves as boxes, shape (n, 2, 3), and the edge of the smallest possible one."""
    _check_whole(path.read_bytes())
    tree = octomap.OcTree(1.0)
    if not tree.readBinary(os.fsencode(path)):
        raise MapError("is damaged: OctoMap cannot read it; copy or save it again")
    edge = tree.getResolution()
    rows = [(*x.getCoordinate(), x.getSize()) for x in tree.begin_leafs() if tree.isNodeOccupied(x)]
    centres, sizes = np.hsplit(np.array(rows).reshape(-1, 4), [3])
    # OctoMap gives centres in single precision.
    return np.round(np.stack([centres - sizes / 2, centres + sizes / 2], axis=1) / edge) * edge, edge


def _check_whole(data: bytes) -> None:
    """OctoMap reads on past the end of a file, so count the nodes first.

    Each inner node is two bytes, with two bits for each child: none for unknown, and both for an inner node.
    """
    header = re.search(rb"^size (\d+)\s.*?^data[^\n]*\n", data[:10_000], re.MULTILINE | re.DOTALL)
    if not data.startswith(_FIRST_LINE) or header is None:
        raise MapError(
            "has no whole header of a binary OctoMap: it is cut off, or of another kind; copy it again, or "
            "convert it with OctoMap's convert_octree"
        )
    stated, body = int(header[1]), np.frombuffer(data, np.uint8, offset=header.end())
    if not stated:
        raise MapError("is empty: its tree has no nodes; save it again once it holds a scan")
    if stated > MAX_NODES:
        raise MapError(f"has {stated:,} nodes, and the limit is {MAX_NODES:,}; save it with larger voxels")
    children = (body[: len(body) // 2 * 2].reshape(-1, 2, 1) >> np.arange(0, 8, 2, dtype=np.uint8)) & 3
    is_done = np.cumsum((children == 3).sum(axis=(1, 2)) - 1) < 0
    found = 1 + np.count_nonzero(children[: is_done.argmax() + 1] if is_done.any() else children)
    if not is_done.any():
        raise MapError(f"is cut off after {found:,} of its {stated:,} nodes; copy or save it again")
    if found != stated:
        raise MapError(f"is damaged: it has {found:,} nodes and states {stated:,}; copy or save it again")
