"""The objects in R's serialisation format, as the manual R Internals describes it.

Only vectors and their attributes are kept. Functions, models' formulae and environments are read
past, and become None. The package rdata is not used, since it cannot read the vectors that R's
arrow makes, and it makes an object of every cell of text, which a million rows cannot afford.
"""

import struct
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from lengthwise.data.reading import limits
from lengthwise.data.reading.delimited import decoded
from lengthwise.models.backend import Array

# These are R's codes for the types of object.
_SYMBOL, _PAIRLIST, _ENVIRONMENT, _CALL, _STRING, _TEXT, _BYTECODE = 1, 2, 4, 6, 9, 16, 21
_CHAINS = (_PAIRLIST, 3, 5, _CALL, 17)  # These are also closures, promises and dots.
_BUILT_IN, _LISTS, _NAMED_PLACES = (7, 8), (19, 20), (247, 248, 249)
_POINTER, _WEAK_REFERENCE, _S4, _COMPACT, _REFERENCE = 22, 23, 25, 238, 255
_CONSTANTS = (241, 242, 250, 251, 252, 253, 254)
_NUMBERS = {10: ">i4", 13: ">i4", 14: ">f8", 15: ">c16", 24: "u1"}
_LOGICAL = 10
_CODE_WITH_ATTRIBUTES, _CODE_SEEN, _CODE_TO_KEEP = (239, 240), 243, 244

_HAS_ATTRIBUTES, _HAS_TAG, _IS_LATIN_1, _IS_UTF_8 = 1 << 9, 1 << 10, 1 << 14, 1 << 15
_MISSING_INTEGER = -(2**31)
_MOST_OBJECTS = 2_000_000
_WORTH_COMPILING = 500_000  # strings
_INTEGER = struct.Struct(">i")


@dataclass
class Vector:
    """`stored` are its values, or what makes them. Most of a workspace is never looked at."""

    stored: Any
    attributes: dict[str, Any] = field(default_factory=dict)
    is_too_long: bool = False

    @cached_property
    def values(self) -> Any:
        """Floats, truth values as a categorical, text as a categorical, or a list."""
        return self.stored() if callable(self.stored) else self.stored

    def attribute(self, name: str) -> Any:
        found = self.attributes.get(name)
        return found.values if isinstance(found, Vector) else None

    def texts(self, name: str) -> list[str]:
        found = self.attribute(name)
        return list(found) if isinstance(found, pd.Categorical) else []


def _find_strings(data: Any, start: int, ends: Array) -> None:
    """Each string has four bytes of flags, then its length, which is negative if it is missing."""
    for i in range(len(ends)):
        if start + 8 > len(data):
            raise EOFError
        size = 0
        if data[start + 4] < 128:
            for place in range(start + 4, start + 8):
                size = 256 * size + data[place]
        ends[i] = start = start + 8 + size


@cache
def _compiled_finder() -> Callable[..., None]:
    import numba

    return numba.njit(cache=True)(_find_strings)


def _as_values(stored: Array, kind: int) -> Any:
    is_missing = (stored == _MISSING_INTEGER) & (stored.dtype.kind == "i")
    if kind == _LOGICAL:
        codes = np.where(is_missing, 2, stored != 0)
        return pd.Categorical.from_codes(codes, ["False", "True", ""])
    # R's NA is a kind of NaN on which arithmetic warns, so it becomes the plain one.
    return np.where(is_missing | np.isnan(stored), np.nan, stored)


class _Reader:
    def __init__(self, data: bytes, start: int, name: str) -> None:
        self._data, self._at, self._name = data, start, name
        self._references: list[Any] = []
        self._objects = self._cells = 0
        self._native = ""  # Version 2 does not say.
        version, _, _ = self._integer(), self._integer(), self._integer()
        if version == 3:
            self._native = self._bytes(self._integer()).decode("ascii")

    def _bytes(self, size: int) -> bytes:
        if not 0 <= size <= len(self._data) - self._at:
            raise EOFError
        self._at += size
        return self._data[self._at - size : self._at]

    def _integer(self) -> int:
        self._at += 4
        return _INTEGER.unpack_from(self._data, self._at - 4)[0]

    def _counted(self, size: int) -> int:
        self._cells += size
        limits.check_cells(self._name, self._cells)
        return size

    def _length(self) -> int:
        size = self._integer()
        return self._counted((self._integer() << 32) + self._integer() if size == -1 else size)

    def _string(self, flags: int, text: bytes) -> str:
        """R marks each string's encoding, unless that is the session's own."""
        encoding = (
            "cp1252" if flags & _IS_LATIN_1 else "utf-8" if flags & _IS_UTF_8 else self._native
        )
        return text.decode(encoding, errors="replace") if encoding else decoded(text) or ""

    def _strings(self, stored: Any) -> Array:
        """Each is stored after its flags and its length. Plain text needs no decoding."""
        from pyarrow import compute

        texts = compute.binary_replace_slice(stored, 0, 8, b"").view("large_string")
        if compute.all(compute.string_is_ascii(texts)).as_py():
            return texts.to_numpy(zero_copy_only=False)
        strings = [self._string(int.from_bytes(x[:4]), x[8:]) for x in stored.to_pylist()]
        return np.array(strings, object)

    def _text(self, size: int) -> Callable[[], pd.Categorical]:
        if 8 * size > len(self._data) - self._at:
            raise EOFError
        edges = np.full(size + 1, self._at)
        if size < _WORTH_COMPILING:
            _find_strings(self._data, self._at, edges[1:])
        else:
            _compiled_finder()(np.frombuffer(self._data, np.uint8), self._at, edges[1:])
        return partial(self._as_categorical, edges, self._bytes(int(edges[-1]) - self._at))

    def _as_categorical(self, edges: Array, whole: bytes) -> pd.Categorical:
        import pyarrow

        size = len(edges) - 1
        buffers = [None, pyarrow.py_buffer(edges - edges[0]), pyarrow.py_buffer(whole)]
        cells = pyarrow.Array.from_buffers(
            pyarrow.large_binary(), size, buffers
        ).dictionary_encode()
        codes, texts = pd.factorize(self._strings(cells.dictionary))
        return pd.Categorical.from_codes(codes[cells.indices.to_numpy()], pd.Index(texts, object))

    def _numbers(self, form: np.dtype) -> Array:
        return np.frombuffer(self._bytes(self._length() * form.itemsize), form)

    def _chain(self, flags: int) -> dict[Any, Any]:
        """By name, or by position. It is a loop, since a chain may be too long for recursion."""
        items: dict[Any, Any] = {}
        while flags & 255 in _CHAINS:
            if flags & _HAS_ATTRIBUTES:
                self.read()
            tag = self.read() if flags & _HAS_TAG else None
            items[tag if isinstance(tag, str) else len(items)] = self.read()
            flags = self._integer()
        items[len(items)] = self._object(flags)
        return {
            name: item for name, item in items.items() if item is not None or isinstance(name, str)
        }

    def _compact(self) -> Vector:
        """A sequence by its ends, numbers that are yet to become text, or a vector as it is."""
        kind, state, attributes = self.read()[0], self.read(), self.read()
        if kind.startswith("compact"):
            size, first, step = state.values

            def sequence() -> Array:
                limits.check_shape(self._name, int(size))
                return first + step * np.arange(self._counted(int(size)))

            return Vector(sequence, attributes or {}, is_too_long=size > limits.MOST_ROWS)
        if kind.startswith(("wrap", "deferred")):
            state = state[0] if isinstance(state, dict) else state.values[0]
        values = state.values
        if kind == "deferred_string":
            codes, numbers = pd.factorize(values)
            limits.check_distinct_texts(self._name, len(numbers))
            values = pd.Categorical([*(f"{x:.15g}" for x in numbers), ""])[codes]
        return Vector(values, attributes or {})

    def _skip_bytecode(self) -> None:
        self.read()
        for _ in range(self._integer()):
            if (kind := self._integer()) == _BYTECODE:
                self._skip_bytecode()
            else:
                self._skip_code(kind)

    def _skip_code(self, kind: int) -> None:
        while kind in (_PAIRLIST, _CALL, _CODE_TO_KEEP, *_CODE_WITH_ATTRIBUTES):
            if kind == _CODE_TO_KEEP:
                _, kind = self._integer(), self._integer()
            if kind in _CODE_WITH_ATTRIBUTES:
                self.read()
            self.read()
            self._skip_code(self._integer())
            kind = self._integer()
        if kind == _CODE_SEEN:
            self._integer()
        else:
            self.read()

    def _values(self, kind: int) -> Any:
        """Of an object that attributes may follow."""
        if kind in _NUMBERS:
            stored = self._numbers(np.dtype(_NUMBERS[kind]))
            return partial(_as_values, stored, kind) if stored.dtype.kind in "if" else None
        if kind == _TEXT:
            return self._text(self._length())
        if kind in _LISTS:
            return [self.read() for _ in range(self._length())]
        if kind in _BUILT_IN:
            self._bytes(self._integer())
        elif kind == _BYTECODE:
            self._integer()
            self._skip_bytecode()
        elif kind in (_POINTER, _WEAK_REFERENCE):
            self._references.append(None)
            for _ in range(2 if kind == _POINTER else 0):
                self.read()
        elif kind != _S4:
            raise ValueError(f"R has no type {kind}")
        return None

    def _object(self, flags: int) -> Any:
        self._objects += 1
        limits.check_count(self._name, self._objects, _MOST_OBJECTS, "objects")
        kind = flags & 255
        if kind in _CONSTANTS:
            return None
        if kind == _REFERENCE:
            return self._references[(flags >> 8 or self._integer()) - 1]
        if kind == _STRING:
            return self._string(flags, self._bytes(max(self._integer(), 0)))
        if kind == _SYMBOL:
            self._references.append(self.read())
            return self._references[-1]
        if kind in _CHAINS:
            return self._chain(flags)
        if kind == _COMPACT:
            return self._compact()
        if kind in (_ENVIRONMENT, *_NAMED_PLACES):
            self._integer()
            self._references.append(None)
            for _ in range(4 if kind == _ENVIRONMENT else self._integer()):
                self.read()
            return None
        values = self._values(kind)
        attributes = self.read() if flags & _HAS_ATTRIBUTES else None
        return None if values is None else Vector(values, attributes or {})

    def read(self) -> Any:
        return self._object(self._integer())


class _AsciiReader(_Reader):
    """It has the same objects, with each number and each string on a line of its own."""

    def _line(self) -> bytes:
        end = self._data.index(b"\n", self._at)
        line, self._at = self._data[self._at : end], end + 1
        return line

    def _bytes(self, size: int) -> bytes:
        return self._line().decode("unicode_escape").encode("latin-1").replace(b"\\?", b"?")

    def _integer(self) -> int:
        return int(self._line())

    def _numbers(self, form: np.dtype) -> Array:
        lines = [self._line() for _ in range(self._length() * (2 if form.kind == "c" else 1))]
        if form.kind not in "if":
            return np.zeros(0, form)
        missing = b"%d" % _MISSING_INTEGER if form.kind == "i" else b"nan"
        return (
            np.array([missing if x == b"NA" else x for x in lines], "S").astype(float).astype(form)
        )

    def _object(self, flags: int) -> Any:
        if flags & 255 != _STRING:
            return super()._object(flags)
        size = self._integer()
        return "" if size < 0 else self._string(flags, self._bytes(size))

    def _text(self, size: int) -> Callable[[], pd.Categorical]:
        return partial(pd.Categorical, [self._object(self._integer()) for _ in range(size)])


def read_objects(data: bytes, name: str) -> dict[str, Any]:
    """A workspace's objects by name; or that of an rds file, under the file's."""
    is_workspace = data.startswith(b"RD")
    start = len(b"RDX3\n") * is_workspace
    reader = _AsciiReader if data[start : start + 1] == b"A" else _Reader
    content = reader(data, start + len(b"X\n"), name).read()
    return content or {} if is_workspace else {name: content}
