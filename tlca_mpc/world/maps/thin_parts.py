"""Finds what is thin in two directions among a map's boxes, such as cables, rods and specks.

A thin box may be a slice of something thick, and a scanned wall is one voxel thick yet easy to see. So a
width is that of all the boxes round a place, along their second principal axis.
"""

import numpy as np

from tlca_mpc.world.types import Array

REACH_WIDTHS = 1.5  # round a place; the corner of a sheet then still counts as wide
ALONG = np.array([0.1, 0.3, 0.5, 0.7, 0.9])  # shares of a thin box's length at which it is measured
MOST_PAIRS = 20_000  # of places and boxes that are compared at once


def thin_parts(boxes: Array, width: float) -> tuple[Array, Array]:
    """Places (n, 3) where the boxes (m, 2, 3) are narrower than `width`, and their widths (n,), all in m."""
    sizes = boxes[:, 1] - boxes[:, 0]
    is_thin = np.median(sizes, axis=1) < width
    lows, sizes = boxes[is_thin, 0], sizes[is_thin]
    is_longest = np.arange(3) == sizes.argmax(axis=1)[:, None]
    places = (lows + sizes * np.where(is_longest, ALONG[:, None, None], 0.5)).reshape(-1, 3)
    if not len(places):
        return places, np.empty(0)
    cells = ((places - places.min(axis=0)) // width).astype(np.int64)
    places = places[np.unique(np.ravel_multi_index(cells.T, cells.max(axis=0) + 1), return_index=True)[1]]
    widths = _widths(boxes, places, REACH_WIDTHS * width)
    return places[widths < width], widths[widths < width]


def _widths(boxes: Array, places: Array, reach: float) -> Array:
    """The second greatest extent of what the boxes fill within `reach` of each place, along each axis."""
    is_near = (boxes[:, 0] < places.max(axis=0) + reach) & (boxes[:, 1] > places.min(axis=0) - reach)
    boxes = boxes[is_near.all(axis=1)]
    if len(places) > 1 and len(places) * len(boxes) > MOST_PAIRS:
        widths, order = np.empty(len(places)), np.argsort(places[:, np.ptp(places, axis=0).argmax()])
        for half in np.array_split(order, 2):
            widths[half] = _widths(boxes, places[half], reach)
        return widths
    low, high = (np.clip(boxes[:, side] - places[:, None], -reach, reach) for side in (0, 1))
    sizes, centers = high - low, (low + high) / 2
    shares = sizes[..., :1] * sizes[..., 1:2] * sizes[..., 2:]
    shares = (shares / shares.sum(axis=1, keepdims=True)).transpose(0, 2, 1)
    centers -= shares @ centers
    # A bar that is w wide has a variance of w² / 12.
    squares = 12 * (shares * centers.transpose(0, 2, 1)) @ centers + np.eye(3) * (shares @ sizes**2)
    return np.sqrt(np.linalg.eigvalsh(squares)[:, 1])
