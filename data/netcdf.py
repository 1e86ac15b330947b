"""The saved format: a NetCDF tree with a format version and a JSON record."""

import json
import tempfile
from pathlib import Path
from typing import Any

import xarray as xr

from lengthwise.data.files import PathLike
from lengthwise.models.errors import InputError

FORMAT_VERSION = 2


def make_tree(kind: str, groups: dict[str, xr.Dataset], record: dict[str, Any]) -> xr.DataTree:
    tree = xr.DataTree.from_dict(groups)
    tree.attrs = {
        "lengthwise_format": FORMAT_VERSION,
        "kind": kind,
        "record": json.dumps(record, allow_nan=False),
    }
    return tree


def record_of(tree: xr.DataTree) -> dict[str, Any]:
    return json.loads(tree.attrs["record"])


def as_bytes(tree: xr.DataTree) -> bytes:
    # xarray cannot write to memory while a Dask cluster is in use.
    with tempfile.TemporaryDirectory() as folder:
        tree.to_netcdf(path := Path(folder, "tree.nc"), engine="h5netcdf")
        return path.read_bytes()


def read_tree(path: PathLike) -> xr.DataTree:
    path = Path(path).expanduser()
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check its name and folder.")
    remedy = "Give a file that lengthwise saved, or make it again."
    try:
        with xr.open_datatree(path, engine="h5netcdf") as opened:
            version = opened.attrs.get("lengthwise_format")
            tree = opened.load() if version in range(1, FORMAT_VERSION + 1) else None
    except (OSError, ValueError, KeyError, RuntimeError):
        raise InputError(f"{path} is not a NetCDF file, or is damaged. {remedy}") from None
    if version is None:
        raise InputError(f"{path} was not saved by lengthwise. {remedy}")
    if tree is None:
        raise InputError(
            f"{path} has format version {version}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade lengthwise."
        )
    return tree
