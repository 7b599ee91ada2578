"""Data frames on their way to the command and back, as Arrow. pandas and Polars are imported only if they are used."""

import importlib.util
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from ._engine import InputError, is_missing

Kind = Literal["pandas", "polars", "arrow"]
Data = Any
"""A pandas, Polars or Arrow table or column; a list of texts or of dicts; a dict of columns; an array; or a path."""
Frame = Any
"""A pandas or Polars DataFrame, or a pyarrow Table."""

ROWS_A_BATCH = 8192


def kind_of(data: Data) -> Kind | None:
    libraries: dict[str, Kind] = {"pandas": "pandas", "polars": "polars", "pyarrow": "arrow"}
    modules = (each.__module__.partition(".")[0] for each in type(data).__mro__)
    return next((libraries[module] for module in modules if module in libraries), None)


def default_kind() -> Kind:
    kinds: tuple[Kind, ...] = ("pandas", "polars")
    return next((kind for kind in kinds if importlib.util.find_spec(kind)), "arrow")


def paths_of(data: Data) -> list[str] | None:
    """A string alone is a path. In a list, strings are texts and only `Path`s are paths."""
    if isinstance(data, str | os.PathLike):
        data = [data]
    elif not (isinstance(data, list | tuple) and data and all(isinstance(each, os.PathLike) for each in data)):
        return None
    return [place_of(each) for each in data]


def place_of(location: "str | os.PathLike[str]") -> str:
    name = os.fspath(location)
    return name if "://" in name else os.path.abspath(os.path.expanduser(name))


def _text(value: Any) -> str | None:
    return None if is_missing(value) else str(value).encode(errors="replace").decode()


def _column(values: Any) -> pa.Array:
    dtype = getattr(values, "dtype", None)
    held = getattr(getattr(dtype, "categories", None), "dtype", dtype)
    # Arrow would hold a pandas period as a bare count since 1970, and an interval as two numbers.
    if str(held).startswith("period"):
        return pa.array(getattr(values, "array", values).astype(held).to_timestamp())
    if str(held).startswith("interval"):
        return pa.array(map(_text, values), pa.string())
    # Among lists, as of authors, a string is a list of one.
    if isinstance(values, list | tuple) or str(dtype) == "object":
        kinds = set(map(type, values))
        if str in kinds and kinds & {list, tuple, np.ndarray}:
            values = [[value] if isinstance(value, str) else value for value in values]
    try:
        return pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError, UnicodeError):
        # Values of mixed types are read as a CSV file's would be.
        return pa.array(map(_text, values), pa.string())


def _table_of_columns(columns: Mapping[Any, Any]) -> pa.Table:
    for name, values in columns.items():
        if isinstance(values, str | bytes) or not isinstance(values, Iterable):
            raise InputError(f"The column {name!r} is a single value. Give a list, or put one row's dict in a list.")
    arrays = {str(name): _column(values) for name, values in columns.items()}
    if len({len(array) for array in arrays.values()}) > 1:
        lengths = {name: len(array) for name, array in arrays.items()}
        raise InputError(f"The columns must all be as long, and their lengths are {lengths}.")
    return pa.table(arrays)


def to_table(data: Data) -> pa.Table:
    """A single column is `text`. The columns of a matrix are `x0`, `x1`, …."""
    kind = kind_of(data)
    if kind == "pandas" and data.ndim == 2:
        names = [str(name) for name in data.columns]
        if len(set(names)) < len(names):
            raise InputError(f"The data has two columns named {max(names, key=names.count)!r}. Rename one.")
        return pa.table({name: _column(data.iloc[:, c]) for c, name in enumerate(names)})
    if kind == "polars":
        data = data.collect() if hasattr(data, "collect") else data
        # Arrow has no such numbers.
        widest = {name: str for name, dtype in getattr(data, "schema", {}).items() if str(dtype).endswith("Int128")}
        data = (data.cast(widest) if widest else data).to_arrow()
    if isinstance(data, pa.Array | pa.ChunkedArray):
        return pa.table({"text": data})
    if isinstance(data, pa.Table):
        return data
    if isinstance(data, Mapping):
        return _table_of_columns(data)
    if kind != "pandas" and hasattr(data, "__arrow_c_stream__"):
        return pa.table(data)
    if hasattr(data, "toarray"):
        raise InputError("A sparse matrix cannot be read. Give the texts themselves, or the matrix's `.toarray()`.")
    if isinstance(data, str | bytes) or not isinstance(data, Iterable):
        raise InputError(f"The data is a {type(data).__name__}. Give a data frame, a list of texts, or a path.")
    rows: Any = data if hasattr(data, "ndim") else list(data)
    first = next(iter(rows), None)
    if isinstance(first, Mapping):
        if odd := [place for place, row in enumerate(rows, start=1) if not isinstance(row, Mapping)]:
            raise InputError(f"Row {odd[0]} of the data is no dict, as row 1 is. Give {{}} for an empty row.")
        return _table_of_columns({key: [row.get(key) for row in rows] for key in {k: 0 for row in rows for k in row}})
    if getattr(rows, "ndim", 1) == 1 and not isinstance(first, list | tuple | np.ndarray):
        return pa.table({"text": _column(rows)})
    if kind == "pandas" or (isinstance(first, list | tuple) and all(isinstance(each, str) for each in first)):
        return pa.table({"tokens": _column(rows)})
    matrix = rows if isinstance(rows, np.ndarray) else np.array(rows, dtype=object)
    if matrix.ndim != 2:
        raise InputError("The rows must all be as long, and hold single values.")
    return pa.table({f"x{c}": _column(np.asarray(matrix)[:, c]) for c in range(matrix.shape[1])})


@dataclass(frozen=True)
class Input:
    """Data as the command reads it."""

    paths: list[str]
    shown_as: dict[str, str]
    table: pa.Table | None = None


def write_input(data: Data, folder: str) -> Input:
    if (paths := paths_of(data)) is not None:
        return Input(paths, {})
    table = to_table(data)
    if table.num_rows == 0:
        raise InputError("The data has no rows.")
    # A file cannot change a dictionary from batch to batch, and a stream can.
    path = str(Path(folder, "data.arrows"))
    with pa.ipc.new_stream(path, table.schema) as writer:
        writer.write_table(table, max_chunksize=ROWS_A_BATCH)
    return Input([path], {f"{path}, line": "The data, row", path: "The data"}, table)


def read_table(path: str) -> pa.Table:
    with pa.OSFile(path) as file:
        return pa.ipc.open_file(file).read_all()


def to_frame(table: pa.Table, kind: Kind, like: Data = None, copied: Mapping[str, str] | None = None) -> Frame:
    """With `like`, a pandas result has that one's index, and the columns that `copied` maps its own names to."""
    if kind == "polars":
        import polars

        return polars.from_arrow(table)
    if kind == "arrow":
        return table
    if kind != "pandas":
        raise InputError(f"frames is {kind!r}. Give 'pandas', 'polars' or 'arrow'.")
    if kind_of(like) != "pandas":
        # As floats, whole numbers with gaps would lose digits.
        return table.to_pandas(integer_object_nulls=True)
    frame = table.to_pandas()
    for name, source in copied.items() if copied and like.ndim == 2 else ():
        frame[name] = like.iloc[:, [str(each) for each in like.columns].index(source)].reset_index(drop=True)
    return frame.set_axis(like.index)
