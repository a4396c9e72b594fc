"""Validates the key `map` of a scenario: a file to read, or the voxels of a saved scenario."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, SerializeAsAny, ValidationInfo

from tlca_mpc.errors import InputError
from tlca_mpc.world.airframe_file import AirframeFiles
from tlca_mpc.world.maps.map_file import MapFile
from tlca_mpc.world.voxel_map import VoxelMap


def _read_choice(value: Any, info: ValidationInfo) -> VoxelMap | None:
    if value is None or not {"airspace", "drones"} <= info.data.keys():
        return None  # where one of those is invalid, that is the error
    bounds = info.data["airspace"].bounds()
    if isinstance(value, VoxelMap) or (isinstance(value, dict) and "packed" in value):
        if isinstance(value, dict) and "file" in value:
            raise ValueError(
                "has both a file and the voxels that were saved; keep only `file` to read it anew"
            )
        saved = VoxelMap.model_validate(value)
        if (bounds[0] < saved.covers[0]).any() or (bounds[1] > saved.covers[1]).any():
            raise ValueError(
                f"holds only the part of {saved.source} that lay in a smaller airspace; "
                "write `map: {file: PATH}` to read it anew"
            )
        return saved
    if not isinstance(value, dict):
        raise ValueError("needs keys with values; write `map: {file: PATH}`")
    if isinstance(value.get("file"), Path):
        value = value | {"file": str(value["file"])}
    folder = info.context.folder if isinstance(info.context, AirframeFiles) else Path()
    places = np.array([place for drone in info.data["drones"] for place in (drone.start, drone.goal)])
    try:
        return MapFile.model_validate(value).read(folder, bounds, places)
    except InputError as error:
        raise ValueError(str(error)) from None


# The voxels take the place of the path, so that a scenario which is saved with results, or sent to another
# process, is complete without the file, and stays as it was flown.
MapChoice = Annotated[
    VoxelMap | None,
    PlainValidator(_read_choice, json_schema_input_type=MapFile | VoxelMap | None),
    SerializeAsAny(),
]
