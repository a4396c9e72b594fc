"""Reads and writes airframe files, and reads the key `airframe` of a scenario."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from pydantic import PlainValidator, SerializeAsAny, ValidationInfo

from tlca_mpc.errors import InputError
from tlca_mpc.world.airframe import BUNDLED_AIRFRAMES, Airframe
from tlca_mpc.world.document import check_version, commented_yaml, read_document
from tlca_mpc.world.input_problems import closest, explained, quoted

FORMAT_VERSION = 1


def load_airframe(path: Path) -> Airframe:
    """Read an airframe file. Raises InputError, with the line and the remedy, if it is invalid."""
    document = read_document(path)
    if "drones" in document.data:
        raise document.error((), "this is a scenario, not an airframe; name a file from `tlca calibrate`")
    check_version(document, FORMAT_VERSION)
    data = document.data | {"version": FORMAT_VERSION}
    with document.locating(), explained(data):
        return Airframe.model_validate(data)


def airframe_text(airframe: Airframe, comments: Sequence[str] = ()) -> str:
    """The airframe as YAML, with `comments` at the top."""
    return commented_yaml(airframe.model_dump(mode="json", exclude_none=True), comments, compact=False)


class AirframeFiles:
    """The validation context of a scenario. It reads each airframe file once, from the scenario's folder."""

    def __init__(self, folder: Path = Path()) -> None:
        self.folder = folder
        self._read: dict[str, Airframe] = {}

    def read(self, name: str) -> Airframe:
        """The airframe in the file of that name. Raises ValueError, as a validator must."""
        if name not in self._read:
            path = self.folder / os.path.expanduser(name)  # noqa: PTH111 (Path's raises for an unknown user)
            if not os.path.isfile(path):  # noqa: PTH113 (Path's raises for a name that is too long)
                match = closest(name, BUNDLED_AIRFRAMES)
                remedy = f"use {', '.join(BUNDLED_AIRFRAMES)} or a file from `tlca calibrate`"
                raise ValueError(
                    f"{quoted(name)} is no bundled airframe, and no file in {self.folder.absolute()}; "
                    + (f"did you mean {match!r}?" if match else remedy)
                )
            try:
                self._read[name] = load_airframe(path)
            except InputError as error:
                raise ValueError(str(error)) from None
        return self._read[name]


def _read_choice(value: Any, info: ValidationInfo) -> str | Airframe:
    if isinstance(value, dict):
        if (version := str(value.get("version", FORMAT_VERSION))) != str(FORMAT_VERSION):
            raise ValueError(
                f"this release reads version {FORMAT_VERSION}, not {quoted(version)}; upgrade it"
            )
        return Airframe.model_validate(value | {"version": FORMAT_VERSION})
    if isinstance(value, Airframe) or (isinstance(value, str) and value in BUNDLED_AIRFRAMES):
        return value
    if not isinstance(value, str | Path) or not value:
        raise ValueError(f"needs {', '.join(BUNDLED_AIRFRAMES)} or the path of a file from `tlca calibrate`")
    return (info.context if isinstance(info.context, AirframeFiles) else AirframeFiles()).read(str(value))


# A bundled airframe stays a name. A file's content takes the place of its path, so that a scenario which is
# saved with results, or sent to another process, is complete without the file.
AirframeChoice = Annotated[
    str | Airframe, PlainValidator(_read_choice, json_schema_input_type=str | Airframe), SerializeAsAny()
]
