"""Describes C structs and functions once in Python, and derives from that all that Python needs to use them.

A `Layout` gives the ctypes structure, the `struct` formats, the NumPy columns and the CasADi parameters of
one C struct. An `Interface` gives the conditions under which a header agrees with these descriptions, which
`build.py` has the compiler check before it builds a library.
"""

import ctypes
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from struct import Struct
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tlca_mpc.errors import SetupError
from tlca_mpc.world.types import Array


class CType:
    """A C type: its spelling in C, its ctypes type, and its `struct` codes, one for each scalar in it."""

    def __init__(self, name: str, ctype: Any, codes: str) -> None:
        self.name, self.ctype, self.codes = name, ctype, codes


DOUBLE = CType("double", ctypes.c_double, "d")
COUNT = CType("Count", ctypes.c_ssize_t, "n")
INT = CType("int", ctypes.c_int, "i")
BOOL = CType("bool", ctypes.c_bool, "?")
TEXT = CType("const char *", ctypes.c_char_p, "P")
VOID = CType("void", None, "")


def pointer(target: str) -> CType:
    """A pointer to the C type `target`. Python holds it as an integer address."""
    return CType(f"{target} *", ctypes.c_void_p, "P")


def array_of(item: CType, length: int = 0) -> CType:
    """A C array. Without a length it is the flexible array at the end of a struct."""
    codes = item.codes * length
    return CType(f"{item.name}[{length or ''}]", _flat(codes) or item.ctype * length, codes)


def _flat(codes: str) -> Any:
    """The ctypes array for a type that holds only doubles, so that a plain tuple can be assigned to it."""
    return ctypes.c_double * len(codes) if set(codes) == {"d"} else None


class Layout(CType):
    """A C struct, with its fields in the order of the header."""

    def __init__(self, name: str, /, **fields: CType) -> None:
        self.fields = fields
        # With empty slots, setting a misspelt field is an error.
        members = {"_fields_": [(key, each.ctype) for key, each in fields.items()], "__slots__": ()}
        self.structure: Any = type(name, (ctypes.Structure,), members)
        self.size = ctypes.sizeof(self.structure)  # in bytes
        codes = "".join(each.codes for each in fields.values())
        super().__init__(name, _flat(codes) or self.structure, codes)

    def offset(self, name: str) -> int:
        """Where a field starts, in bytes."""
        if name not in self.fields:
            raise SetupError(f"{self.name} has no field {name}.")
        return getattr(self.structure, name).offset

    def packer(self, *names: str) -> tuple[Struct, int]:
        """A `Struct` for these adjacent fields, and their offset. ctypes is slower, field by field."""
        start, codes = self.offset(names[0]), ""
        for name in names:
            # The zero count aligns to the field's first scalar without adding one.
            if self.offset(name) != start + Struct(f"{codes}0{self.fields[name].codes[:1] or 'x'}").size:
                raise SetupError(f"{self.name}.{name} is not where Python packs it: {', '.join(names)}.")
            codes += self.fields[name].codes
        return Struct(codes), start

    def whole_packer(self, *names: str) -> Struct:
        """A `Struct` for the whole struct, whose fields must be exactly these."""
        for name in self.fields.keys() - names:
            raise SetupError(f"Python does not pack {self.name}.{name}.")
        return self.packer(*names)[0]

    def conditions(self) -> Iterator[tuple[str, str]]:
        """Pairs of a subject and a C expression that is true if the header agrees on that subject."""
        for name, kind in self.fields.items():
            same_type = f"__builtin_types_compatible_p(__typeof__((({self.name} *)0)->{name}), {kind.name})"
            same_place = f"__builtin_offsetof({self.name}, {name}) == {self.offset(name)}"
            yield (
                f"{self.name}.{name} ({kind.name} at byte {self.offset(name)})",
                f"{same_type} && {same_place}",
            )
        yield (
            f"what follows {self.name}.{[*self.fields][-1]} (nothing)",
            f"sizeof({self.name}) == {self.size}",
        )


class RowLayout(Layout):
    """A struct of doubles alone, which NumPy holds as one row of an array and CasADi as one vector."""

    def __init__(self, name: str, /, **fields: CType) -> None:
        super().__init__(name, **fields)
        self.columns: dict[str, slice] = {}
        self.width = 0
        for key, kind in fields.items():
            if set(kind.codes) != {"d"}:
                raise SetupError(f"{name}.{key} must hold only doubles, because {name} is a row of an array.")
            self.columns[key] = slice(self.width, self.width + len(kind.codes))
            self.width += len(kind.codes)

    def rows(self, count: int, **values: ArrayLike) -> Array:
        """An array (count, width) from one value for each field, or one for each field and row."""
        for name in values.keys() ^ self.columns.keys():
            raise SetupError(f"Python and the layout disagree on whether there is a {self.name}.{name}.")
        rows = np.empty((count, self.width))
        for name, column in self.columns.items():
            rows[:, column if column.stop - column.start > 1 else column.start] = values[name]
        return rows

    def checked(self, rows: Array) -> Array:
        """`rows` as contiguous doubles that C can read. Raises ValueError unless the shape is (n, width)."""
        if rows.shape[1:] != (self.width,):
            raise ValueError(f"{self.name} rows must have the shape (n, {self.width}), not {rows.shape}.")
        return np.ascontiguousarray(rows, dtype=float)

    def split(self, vector: Any) -> dict[str, Any]:
        """The fields of one such struct by name, from a CasADi or NumPy vector (width,)."""
        return {name: vector[column] for name, column in self.columns.items()}

    def split_all(self, vector: Any) -> list[dict[str, Any]]:
        """As `split`, for a vector that holds several structs in a row."""
        return [self.split(vector[at : at + self.width]) for at in range(0, vector.shape[0], self.width)]


class Function:
    """A C function's result type, and its parameters in order."""

    def __init__(self, result: CType, /, **parameters: CType) -> None:
        self.result, self.parameters = result, parameters

    def spelling(self) -> str:
        """The C type of a pointer to the function."""
        return (
            f"{self.result.name} (*)({', '.join(each.name for each in self.parameters.values()) or 'void'})"
        )


@dataclass(frozen=True)
class Interface:
    """All that Python shares with one C library."""

    header: Path  # declares the structs and functions
    functions: Mapping[str, Function]
    layouts: Sequence[Layout] = ()
    constants: Mapping[str, float] = field(default_factory=dict)  # the build defines these for the C code

    def conditions(self) -> Iterator[tuple[str, str]]:
        """Pairs of a subject and a C expression that is true if the header agrees on that subject."""
        for layout in self.layouts:
            yield from layout.conditions()
        for name, function in self.functions.items():
            spelling = function.spelling()
            yield f"{name} ({spelling})", f"__builtin_types_compatible_p(__typeof__(&{name}), {spelling})"

    def declare(self, library: ctypes.CDLL) -> None:
        """Give the library's functions their result and argument types."""
        for name, function in self.functions.items():
            loaded = getattr(library, name)
            loaded.restype = function.result.ctype
            loaded.argtypes = [each.ctype for each in function.parameters.values()]

    def bind(self, library: ctypes.CDLL, name: str, /, **addresses: int) -> Callable[..., Any]:
        """A function with its first parameters fixed to these addresses, for calls in every control step.

        To save time ctypes converts no argument, so any others must be `bytes` for a pointer or `int`.
        """
        function, loaded = self.functions[name], library[name]
        if [*addresses] != [*function.parameters][: len(addresses)]:
            raise SetupError(f"{name} takes {', '.join(function.parameters)}, not {', '.join(addresses)}.")
        loaded.restype = function.result.ctype
        return partial(loaded, *map(ctypes.c_void_p, addresses.values()))
