"""The saved format: a NetCDF tree with a format version and a JSON record."""

import io
import json
import tempfile
from pathlib import Path
from typing import Any

import xarray as xr

from lengthwise.data.files import PathLike
from lengthwise.models.errors import InputError

FORMAT_VERSION = 4


def make_tree(kind: str, groups: dict[str, xr.Dataset], record: dict[str, Any]) -> xr.DataTree:
    """A dataclass in the record is saved as its fields."""
    tree = xr.DataTree.from_dict(groups)
    tree.attrs = {
        "lengthwise_format": FORMAT_VERSION,
        "kind": kind,
        "record": json.dumps(record, allow_nan=False, default=vars),
    }
    return tree


def record_of(tree: xr.DataTree) -> dict[str, Any]:
    return json.loads(tree.attrs["record"])


def _is_plain(tree: xr.DataTree) -> bool:
    """Numbers alone, in groups whose coordinates are exactly their dimensions."""
    return not tree.variables and all(
        not group.children
        and set(group.dims) == set(group.coords)
        and all(x.dtype.kind in "fi" and not x.encoding for x in group.variables.values())
        for group in tree.children.values()
    )


def _written_directly(tree: xr.DataTree) -> bytes:
    """NetCDF-4 is HDF5 with dimension scales. Through h5netcdf it takes ten times as long."""
    import h5py

    with h5py.File(image := io.BytesIO(), "w", track_order=True) as file:
        file.attrs.update(tree.attrs)
        for name, node in tree.children.items():
            group, made = file.create_group(name, track_order=True), {}
            group.attrs.update(node.attrs)
            for label, variable in node.variables.items():
                made[label] = group.create_dataset(label, data=variable.values)
                made[label].attrs.update(variable.attrs)
            for label in node.dims:
                made[label].make_scale(label)
            for label in node.data_vars:
                for axis, dimension in enumerate(node.variables[label].dims):
                    h5py.h5ds.attach_scale(made[label].id, made[dimension].id, axis)
    return image.getvalue()


def as_bytes(tree: xr.DataTree) -> bytes:
    if _is_plain(tree):
        return _written_directly(tree)
    # xarray cannot write to memory while a Dask cluster is in use.
    with tempfile.TemporaryDirectory() as folder:
        tree.to_netcdf(path := Path(folder, "tree.nc"), engine="h5netcdf")
        return path.read_bytes()


def read_tree(path: PathLike) -> xr.DataTree:
    path = Path(path).expanduser()
    if not path.is_file():
        raise InputError(
            f"There is no file {path}. Check its name and folder.", code="file-not-found"
        )
    remedy = "Give a file that lengthwise saved, or make it again."
    try:
        with xr.open_datatree(path, engine="h5netcdf") as opened:
            version = opened.attrs.get("lengthwise_format")
            tree = opened.load() if version in range(1, FORMAT_VERSION + 1) else None
    except (OSError, ValueError, KeyError, RuntimeError):
        raise InputError(
            f"{path} is not a NetCDF file, or is damaged. {remedy}", code="unreadable-file"
        ) from None
    if version is None:
        raise InputError(f"{path} was not saved by lengthwise. {remedy}", code="unreadable-file")
    if tree is None:
        raise InputError(
            f"{path} has format version {version}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade lengthwise.",
            code="unreadable-file",
        )
    return tree
