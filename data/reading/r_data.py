"""R's rds and RData files."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from lengthwise.data.reading import limits
from lengthwise.data.reading.table import SeveralTables, listed
from lengthwise.models.errors import InputError

MARKS = (b"RDX2\n", b"RDX3\n", b"X\n\x00\x00\x00")


def _objects(data: bytes, name: str) -> dict[str, Any]:
    import rdata

    def limited(expand: Any) -> Any:
        def checked(state: Any) -> Any:
            limits.check_shape(name, int(state.value[0]))
            return expand(state)

        return checked

    # A sequence is stored as its ends, and could expand past any limit.
    usual = rdata.parser.DEFAULT_ALTREP_MAP
    compact = {kind: limited(x) for kind, x in usual.items() if kind.startswith(b"compact")}
    is_rds = data.startswith(b"X")
    parsed = rdata.parser.parse_data(
        data, altrep_constructor_dict={**usual, **compact}, extension=".rds" if is_rds else ".rda"
    )
    times: dict[Any, Any] = {
        "Date": lambda days, _: pd.to_datetime(np.ma.filled(days.astype(float), np.nan), unit="D"),
        "POSIXct": lambda seconds, _: pd.to_datetime(seconds, unit="s"),
    }
    found = rdata.conversion.convert(
        parsed, {**rdata.conversion.DEFAULT_CLASS_MAP, **times}, default_encoding="utf-8"
    )
    return found if isinstance(found, dict) else {name: found}


def _as_frame(name: str, value: Any) -> pd.DataFrame | None:
    if isinstance(value, pd.DataFrame):
        return value
    if np.ndim(value) not in (1, 2) or isinstance(value, list) or np.size(value) < 2:
        return None
    if hasattr(value, "to_pandas"):  # it has names
        frame = pd.DataFrame(value.to_pandas())
        return frame.rename_axis(index="row") if value.dims[0] in value.coords else frame
    return pd.DataFrame({name: value}) if np.ndim(value) == 1 else pd.DataFrame(value)


def read_r_data(data: bytes, name: str, sheet: str | None, notes: list[str]) -> pd.DataFrame:
    """Its one table, or the one that `sheet` names."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about classes, such as a tibble's
            frames = {str(k): _as_frame(str(k), x) for k, x in _objects(data, name).items()}
    except InputError:
        raise
    except Exception:  # the parser fails in many ways
        raise InputError(
            f"{name} is R data that cannot be read. Save the table as CSV.", code="unreadable-file"
        ) from None
    tables = {title: frame for title, frame in frames.items() if frame is not None}
    if not tables:
        raise InputError(
            f"{name} holds no table. Save a data frame, or a CSV file.", code="unreadable-file"
        )
    if sheet is None and len(tables) == 1:
        if len(frames) > 1:
            notes.append(f"Read {next(iter(tables))!r}, its only table.")
        return next(iter(tables.values()))
    if sheet not in tables:
        asked = f"{name} holds the tables {listed(tables)}. Pick one with --sheet."
        raise SeveralTables(asked, tables)
    return tables[sheet]
