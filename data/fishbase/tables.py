"""Finds and reads the Parquet tables of a FishBase release."""

from pathlib import Path

import pandas as pd

from lengthwise.data.files import PathLike
from lengthwise.models.errors import InputError

HOW_TO_GET = (
    "In R, save each with arrow::write_parquet(rfishbase::fb_tbl(NAME), 'NAME.parquet'), all in "
    "one folder."
)
MOST_ROWS = 2_000_000

# table: its columns of numbers, and of text. Case differs between tables and releases.
_COLUMNS = {
    "popgrowth": (
        "AutoCtr SpecCode PopGrowthRef DataSourceRef Loo K to tmax tmaxRef Lm unsexedRef "
        "Temperature Number M",
        "Sex Data MethodGrowth Type TypeLm LmSex Auxim Locality GrowthEnviron Comment MethodM",
    ),
    "popchar": (
        "AutoCtr SpecCode PopCharRefNo SourceRef Lmax LmaxQuality tmax tmaxQuality",
        "Sex Type Locality",
    ),
    "maturity": ("AutoCtr SpecCode MaturityRefNo LengthMatRef Lm", "Sex Type1 Locality"),
    "popll": ("SpecCode a b", "Length1 Length2"),
    "estimate": ("SpecCode MaxLengthTL TempPrefMean", ""),
    "species": ("SpecCode FamCode", "Genus Species"),
    "families": ("FamCode", "Family Order Class"),
    "synonyms": ("SpecCode", "SynGenus SynSpecies Status"),
    "taxamatch": ("SpecCode", "SynGenus SynSpecies Status"),
    "classification_tree": ("", "Genus Species Family Order Class"),
}
_OPTIONAL = ("LmaxQuality", "tmaxQuality")  # Some releases lack these.
_FOR_NAMES = (("species", "families", "synonyms"), ("taxamatch", "classification_tree"))
_FOR_STUDIES = ("popgrowth", "popchar", "maturity")
_FOR_SIZES = ("estimate", "popll")


class Tables:
    """A release's folder. Without `studies`, it need hold only names and sizes."""

    def __init__(self, folder: PathLike, studies: bool = True) -> None:
        if not isinstance(folder, str | Path) or not Path(folder).expanduser().is_dir():
            raise InputError(
                f"There is no folder {folder}. Give the one that holds FishBase's Parquet tables.",
                code="file-not-found",
            )
        self.folder = Path(folder).expanduser().resolve()
        found = [*self.folder.glob("parquet/*"), *self.folder.glob("*")]
        self._paths = {x.stem.lower(): x for x in found if x.suffix.lower() == ".parquet"}
        self.for_names = min(_FOR_NAMES, key=lambda own: len(self._lacking(own)) / len(own))
        needed = (*(_FOR_STUDIES if studies else ()), *_FOR_SIZES, *self.for_names)
        if lacking := self._lacking(needed):
            files = ", ".join(f"{name}.parquet" for name in lacking)
            raise InputError(
                f"The FishBase folder {folder} lacks {files}. {HOW_TO_GET}", code="file-not-found"
            )
        self.paths = [self._paths[name] for name in needed]

    def _lacking(self, names: tuple[str, ...]) -> list[str]:
        return [name for name in names if name not in self._paths]

    def __getitem__(self, name: str) -> pd.DataFrame:
        """Under the column names above. Missing text is empty."""
        import pyarrow as pa
        from pyarrow import parquet

        numbers, texts = map(str.split, _COLUMNS[name])
        try:
            with parquet.ParquetFile(path := self._paths[name]) as file:
                spelt = {column.lower(): column for column in file.schema_arrow.names}
                if absent := [
                    x for x in numbers + texts if x.lower() not in spelt and x not in _OPTIONAL
                ]:
                    raise InputError(
                        f"FishBase's table {name} lacks the column {', '.join(absent)}. Give the "
                        "whole table, as rfishbase distributes it.",
                        code="unusable-table",
                    )
                if file.metadata.num_rows > MOST_ROWS:
                    raise InputError(
                        f"{path} is over the limit of {MOST_ROWS:,} rows. Check it.",
                        code="too-large",
                    )
                present = [x for x in numbers + texts if x.lower() in spelt]
                table = file.read([spelt[x.lower()] for x in present])
            columns = dict.fromkeys(_OPTIONAL, pa.chunked_array([pa.nulls(len(table))]))
            columns |= {x: table[spelt[x.lower()]] for x in present}
            return pd.DataFrame(
                {x: columns[x].cast(pa.float64()).to_numpy() for x in numbers}
                | {
                    x: columns[x].cast(pa.string()).fill_null("").to_pandas().str.strip()
                    for x in texts
                }
            )
        except (OSError, pa.ArrowException) as fault:
            raise InputError(
                f"FishBase's table {name} cannot be read ({fault}). Save it again.",
                code="unreadable-file",
            ) from None
