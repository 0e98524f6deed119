"""Every kind of result to NetCDF and back.

A Dataset is stored as it is. Any other result is stored as its numeric arrays, with the attribute
`structure` that says how they fit together.
"""

import json
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from atnx._common.errors import InputError
from atnx._common.provenance import FORMAT, provenance
from atnx._common.results import Stored
from atnx._common.typing import PathLike
from atnx._common.writing import write_file
from atnx.io.structures import joined, split

_STRUCTURE = "structure"


def _as_dataset(result: Any) -> xr.Dataset:
    if isinstance(result, xr.Dataset) and "atnx_version" in result.attrs:
        return result
    if not isinstance(result, Stored | pd.DataFrame | pd.Series | xr.DataArray | xr.Dataset):
        raise InputError(
            f"Give a model or a result of atnx to save, not a {type(result).__name__}."
        )
    structure, arrays = split(result)
    variables = {
        name: ([f"{name}_axis{axis}" for axis in range(array.ndim)], array)
        for name, array in arrays.items()
    }
    record = provenance(type(result).__name__) | {_STRUCTURE: json.dumps(structure)}
    return xr.Dataset(variables, attrs=record)


def _attributes_to_characters(buffer: BytesIO) -> None:
    import h5py

    with h5py.File(buffer, "r+") as file:
        for holder in (file, *file.values()):
            for name in list(holder.attrs):
                if name != "DIMENSION_LIST" and isinstance(text := holder.attrs[name], str):
                    del holder.attrs[name]
                    holder.attrs[name] = np.bytes_(text.encode()) if text else h5py.Empty("S1")


def _attributes_to_text(dataset: xr.Dataset) -> None:
    for attrs in (dataset.attrs, *(variable.attrs for variable in dataset.variables.values())):
        for name, value in attrs.items():
            # The reader takes characters for ASCII, and escapes the other bytes.
            found = value.encode(errors="surrogateescape") if isinstance(value, str) else value
            if isinstance(found, bytes):
                attrs[name] = found.decode(errors="replace")


def result_bytes(result: Any) -> bytes:
    """Return the file that `save_result` writes."""
    import h5netcdf

    dataset = _as_dataset(result)
    # Text goes in as characters, since Octave and older MATLABs cannot read NetCDF-4's strings.
    texts = [name for name, values in dataset.variables.items() if values.dtype.kind in "UO"]
    encoding = {name: {"dtype": "S1"} for name in texts if dataset[name].size}
    # In memory, since HDF5 crashes when a disk fills up under it.
    # The file is opened here, since older versions of xarray leave one in memory unfinished.
    with h5netcdf.File(buffer := BytesIO(), "w") as file:
        dataset.drop_encoding().dump_to_store(xr.backends.H5NetCDFStore(file), encoding=encoding)
    _attributes_to_characters(buffer)
    return buffer.getvalue()


def save_result(run: Any, path: PathLike, *, overwrite: bool = False) -> None:
    """Write a model or any result as NetCDF-4, with the model and settings that made it."""
    write_file(result_bytes(run), path, overwrite=overwrite)


def read_result(content: BytesIO | PathLike, name: str) -> Any:
    """Return the result in a file or in its bytes. `name` is for messages."""
    try:
        stored = xr.load_dataset(content, engine="h5netcdf", decode_timedelta=False)
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InputError(f"{name} is not a NetCDF-4 file, or it is damaged: {error}") from error
    _attributes_to_text(stored)
    if "atnx_version" not in stored.attrs or "format" not in stored.attrs:
        raise InputError(f"{name} is not a result of atnx.")
    if stored.attrs["format"] > FORMAT:
        raise InputError(f"{name} is from atnx {stored.attrs['atnx_version']}. Upgrade to open it.")
    if _STRUCTURE not in stored.attrs:
        texts = [key for key, values in stored.variables.items() if values.dtype.kind == "O"]
        return stored.assign({key: stored[key].variable.astype(np.str_) for key in texts})
    arrays = {str(key): values.values for key, values in stored.variables.items()}
    try:
        return joined(json.loads(stored.attrs[_STRUCTURE]), arrays)
    except InputError as error:
        raise InputError(f"Cannot open {name}. {error}") from error
    except (KeyError, TypeError, ValueError, AttributeError, RecursionError) as error:
        raise InputError(f"{name} is damaged: {error!r}") from error


def load_result(path: PathLike) -> Any:
    """Read what `save_result` or a command wrote."""
    if not Path(path).is_file():
        raise InputError(f"There is no file {path}. Give the .nc file of a result.")
    return read_result(path, str(path))
