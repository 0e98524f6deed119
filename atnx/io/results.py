"""Results to NetCDF and back."""

from pathlib import Path

import xarray as xr

from atnx._typing import PathLike
from atnx.errors import InputError
from atnx.io.output import atomic_path
from atnx.simulation.results import FORMAT


def save_result(run: xr.Dataset, path: PathLike, *, overwrite: bool = False) -> None:
    """Write a result as NetCDF-4, with the model and settings that made it."""
    with atomic_path(path, overwrite=overwrite) as scratch:
        run.to_netcdf(scratch, engine="h5netcdf")


def load_result(path: PathLike) -> xr.Dataset:
    """Read a result that `save_result` or ``atnx run`` wrote."""
    if not Path(path).is_file():
        raise InputError(f"There is no file {path}. Give the .nc file of a result.")
    try:
        run = xr.load_dataset(path, engine="h5netcdf", decode_timedelta=False)
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InputError(f"{path} is not a NetCDF-4 file, or it is damaged: {error}") from error
    if "atnx_version" not in run.attrs or "format" not in run.attrs:
        raise InputError(f"{path} is not a result of atnx.")
    if run.attrs["format"] > FORMAT:
        raise InputError(f"{path} is from atnx {run.attrs['atnx_version']}. Upgrade to open it.")
    return run
