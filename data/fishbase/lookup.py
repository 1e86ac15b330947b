"""What a FishBase release says of one species, for a user who names it."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from lengthwise.data.files import PathLike
from lengthwise.data.fishbase.species import Species
from lengthwise.data.fishbase.tables import Tables


@dataclass(frozen=True)
class Entry:
    species: str
    family: str
    record_length: float | None


@lru_cache(maxsize=1)
def _read(folder: Path, _changed: tuple[int, ...]) -> Species:
    return Species(Tables(folder, studies=False))


def species_in(folder: PathLike) -> Species:
    tables = Tables(folder, studies=False)
    return _read(tables.folder, tuple(path.stat().st_mtime_ns for path in tables.paths))


def look_up(folder: PathLike, name: str) -> Entry | None:
    species = species_in(folder)
    if (code := species.code_of(name)) is None:
        return None
    row = species.table.loc[code]
    record = float(f"{row['record_length_mm']:.4g}")
    return Entry(row["species"], row["family"], record if np.isfinite(record) else None)
