"""Reads Nav2's occupancy maps, a YAML file and an image, by the rules of its map server."""

import warnings
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from pydantic import BaseModel, BeforeValidator, Field

from tlca_mpc.world.document import read_document
from tlca_mpc.world.input_problems import explained
from tlca_mpc.world.maps.grid import COARSER, ROUNDING, Grid, MapError, batches, join, span, spread, stacks
from tlca_mpc.world.types import Array, Length, Point
from tlca_mpc.world.voxel_map import Cells

Mask = NDArray[np.bool_]
Share = Annotated[float, Field(ge=0, le=1)]

MAX_PIXELS = 64_000_000  # of the image, and of the airspace seen from above; bounds the memory
COARSEST_PIXEL_M = 5.0  # a larger pixel is taken for one that was given in millimetres or centimetres


class Description(BaseModel):
    """The YAML file. Like the map server, this ignores other keys."""

    image: str = Field(min_length=1)
    resolution: Length  # m, a pixel's edge
    origin: Point  # x and y of the image's lower left corner in m, and its yaw in rad
    negate: bool
    occupied_thresh: Share
    free_thresh: Share
    mode: Annotated[Literal["trinary", "scale", "raw"], BeforeValidator(lambda x: str(x).lower())] = "trinary"


def read_nav2(path: Path) -> tuple[Description, Mask, Mask]:
    """The description, and which pixels are occupied and which are free, by x and y of the image's frame."""
    document = read_document(path)
    if "image" not in document.data:
        raise MapError("has no key `image`, so it is no Nav2 map; name the YAML file that map_saver wrote")
    with document.locating(), explained(document.data):
        about = Description.model_validate(document.data)
    shade, is_known = _read_image(path.parent / Path(about.image).expanduser())
    levels = np.arange(256)
    occupancy = (levels if about.negate else 255 - levels) / 255
    if about.mode == "raw":
        occupancy, is_known = levels / 100, shade <= 100
    free = is_known & (occupancy <= about.free_thresh)[shade]
    # Between the thresholds a trinary pixel is unknown. In the other modes it is partly occupied.
    occupied = is_known & ~free & ((occupancy >= about.occupied_thresh) | (about.mode != "trinary"))[shade]
    return about, occupied[::-1].T, free[::-1].T


def _read_image(path: Path) -> tuple[NDArray[np.uint8], Mask]:
    """Each pixel's brightness, and whether it is opaque."""
    too_large = f"names an image of more than the limit of {MAX_PIXELS:,} pixels; crop it or scale it down"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            image = Image.open(path)
        with image:
            if image.width * image.height > MAX_PIXELS:
                raise MapError(too_large)
            if image.mode.startswith("I"):  # 16 bits, which Pillow would clip and not scale
                return np.round(np.asarray(image) / 257).astype(np.uint8), np.ones(image.size[::-1], bool)
            pixels = np.asarray(image.convert("RGBA").convert("LA"))
            return pixels[..., 0], pixels[..., 1] == 255
    except Image.DecompressionBombError:
        raise MapError(too_large) from None
    except FileNotFoundError:
        raise MapError(f"names the image {path}, which does not exist; put it there") from None
    except MapError:
        raise
    except (OSError, ValueError, SyntaxError) as error:
        raise MapError(
            f"names the image {path}, which is cut off or damaged ({error}); copy it again"
        ) from None


def walls(grid: Grid, blocked: Mask, pixel: float, corner: Array, yaw: float, outside: bool) -> Cells:
    """The voxels that overlap a blocked pixel, or with `outside` anything beyond the image.

    The grid is one voxel high. The image's lower left `corner` is in m, shape (2,).
    """
    if grid.shape.prod() > MAX_PIXELS:
        raise MapError(f"needs more than the limit of {MAX_PIXELS:,} voxels seen from above; {COARSER}")
    padded = np.pad(blocked, 1, constant_values=outside)
    below = np.pad(padded.cumsum(axis=0, dtype=np.int32).cumsum(axis=1, dtype=np.int32), (1, 0))
    turn = np.array([[np.cos(yaw), -np.sin(yaw)], [np.sin(yaw), np.cos(yaw)]])
    # In pixels, half the edge of the upright square round a voxel as the image's frame sees it.
    half = grid.voxel[0] / pixel / 2 * np.abs(turn[0]).sum() - 100 * ROUNDING
    found, depth = [], np.full(grid.shape[0], grid.shape[1])
    for batch in batches(depth):
        x, y = spread(0 * depth[batch], depth[batch])
        x += batch.start
        at = (grid.corner[:2] + (np.column_stack([x, y]) + 0.5) * grid.voxel[:2] - corner) @ turn / pixel + 1
        first, last = span(at - half, at + half)
        (a, b), (c, d) = np.clip(first, 0, np.subtract(padded.shape, 1)).T, np.clip(last, 1, padded.shape).T
        hit = below[c, d] - below[a, d] - below[c, b] + below[a, b] > 0
        found.append(join(stacks(x[hit], y[hit], 0 * x[hit], 0 * x[hit] + 1), 1))
    return np.concatenate(found)
