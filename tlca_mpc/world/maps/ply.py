"""Checks that a PLY file is whole, and brings it into a form of which trimesh reads everything."""

import re
import struct
from collections.abc import Iterator

import numpy as np

from tlca_mpc.world.maps.grid import AGAIN, AS_TRIANGLES, MapError
from tlca_mpc.world.text_file import as_plain_bytes, decode

# The new name of the element `edge`, with which trimesh would make a drawing of the file, and not a mesh.
EDGES = "lines"
# The new name of the element `face`, which trimesh would split as a fan even where it is concave.
FACES = "polygons"
_CODES = {
    **dict(
        zip(("char", "uchar", "short", "ushort", "int", "uint", "float", "double"), "bBhHiIfd", strict=True)
    ),
    **dict(zip(("int8", "int16", "int32", "int64"), "bhiq", strict=True)),
    **dict(zip(("uint8", "uint16", "uint32", "uint64"), "BHIQ", strict=True)),
    **dict(zip(("float16", "float32", "float64"), "efd", strict=True)),
}  # of `struct`, by the name of a type

# The count of rows, and the types of each property: one for a number, and for a list its length's too.
Element = tuple[int, list[list[str]]]


def whole_ply(data: bytes) -> bytes:
    """The file as trimesh should get it. Raises MapError if it does not match its header."""
    data = as_plain_bytes(data)
    end = re.search(rb"end_header[ \t]*\r?\n", data)
    if end is None:
        raise MapError(f"has no whole PLY header: it is cut off, or no PLY file; {AGAIN}")
    lines = [" ".join(line.split()) for line in decode(data[: end.end()]).split("\n")]
    header = "".join(f"{line}\n" for line in lines if line and not line.startswith(("comment", "obj_info")))
    if "element tristrips" in header:
        raise MapError(f"has triangle strips; {AS_TRIANGLES}")
    header, body = header.replace("\nelement edge ", f"\nelement {EDGES} "), data[end.end() :]
    header = header.replace("\nelement face ", f"\nelement {FACES} ")
    elements, order = _elements(header), ">" if "format binary_big" in header else "<"
    if "format ascii" in header:
        rows = _whole_rows(body, elements)
        if len(elements) == 1:  # A cloud's rows all count, as those of a PCD file do.
            header = re.sub(r"element vertex \d+", f"element vertex {len(rows)}", header)
        body = b"\n".join(rows)
    elif not _has_even_lists(body, elements, order):
        # trimesh takes the lists of a binary file to be as long as the first, and reads any in a text file.
        header = re.sub(r"format binary\w+", "format ascii", header)
        body = "\n".join(_as_text(body, elements, order)).encode()
    return header.encode() + body


def _elements(header: str) -> list[Element]:
    """Those that have any rows."""
    texts = re.split(r"(?m)^element", header)[1:]
    types = [re.findall(r"(?m)^property (?:list (\S+ \S+)|(\S+))", text) for text in texts]
    return [
        (count, [(pair or single).split() for pair, single in own])
        for text, own in zip(texts, types, strict=True)
        if (count := int(text.split()[1]))
    ]


def _whole_rows(body: bytes, elements: list[Element]) -> list[bytes]:
    """The rows of a text file, without any words that follow them."""
    rows = [row for row in body.splitlines() if row.strip(b" \t\0\x1a")]
    stated = sum(count for count, _ in elements)
    found = len(rows) - (0 < stated == len(rows) and _is_short(rows[-1].split(), elements[-1]))
    if found < stated:
        raise MapError(f"is cut off after {found:,} of its {stated:,} rows; {AGAIN}")
    more = [row for row in rows[stated:] if re.match(rb"\s*[-+.\d]", row)]
    if more and len(elements) != 1:
        raise MapError(f"holds more than the {stated:,} rows that its header states; save it again")
    return rows[:stated] + more


def _is_short(row: list[bytes], element: Element) -> bool:
    """Whether a row lacks a value that the header gives it."""
    needed = 0
    for types in element[1]:
        needed += 1 + (int(row[needed]) if len(types) > 1 and needed < len(row) else 0)
    return len(row) < needed


def _has_even_lists(body: bytes, elements: list[Element], order: str) -> bool:
    """Whether each list of a binary file is as long in every row as in the first."""
    start = 0
    for count, properties in elements:
        size, lists = 0, []
        for types in properties:
            first, last = (np.dtype(order + _CODES[types[index]]) for index in (0, -1))
            if len(types) > 1:
                lists.append((first, start + size))
                size += int(np.frombuffer(body, first, 1, start + size)[0]) * last.itemsize
            size += first.itemsize
        start += count * size
        if lists and start > len(body):
            return False
        if any(np.ptp(np.ndarray(count, kind, body, offset, (size,))) for kind, offset in lists):
            return False
    return True


def _as_text(body: bytes, elements: list[Element], order: str) -> Iterator[str]:
    """Each row of a binary file."""
    offset = 0

    def take(kind: str, count: int = 1) -> tuple[int, ...]:
        nonlocal offset
        layout = f"{order}{count}{_CODES[kind]}"
        start, offset = offset, offset + struct.calcsize(layout)
        if offset > len(body):
            raise MapError(f"is cut off or damaged: it ends within a row; {AGAIN}")
        return struct.unpack_from(layout, body, start)

    for count, properties in elements:
        for _ in range(count):
            row: list[int] = []
            for types in properties:
                row += take(types[0])
                row += take(types[1], row[-1]) if len(types) > 1 else ()
            yield " ".join(map(str, row))
    if body[offset:].strip(b"\0\r\n"):
        raise MapError("holds more than the rows that its header states; save it again")
