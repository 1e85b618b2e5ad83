"""Parquet tables from arrays."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from odengine.version import VERSION


@dataclass(frozen=True)
class ResultTable:
    description: str
    columns: Mapping[str, NDArray[Any]]  # of numbers, flags, texts or datetime64


def write_table(table: ResultTable, frame: str, simulated: bool) -> bytes:
    import pyarrow as pa
    import pyarrow.parquet as pq

    metadata = {
        "description": table.description,
        "frame": frame,
        "time_scale": "GPS",
        "simulated": str(simulated).lower(),
        "engine_version": VERSION,
    }
    arrays = [_arrow_array(values) for values in table.columns.values()]
    # Times step evenly, and neighbouring numbers share their leading bytes; both compress well only if laid out so.
    layouts = {"M": "DELTA_BINARY_PACKED", "f": "BYTE_STREAM_SPLIT"}
    kinds = {name: values.dtype.kind for name, values in table.columns.items()}
    sink = pa.BufferOutputStream()
    pq.write_table(
        pa.Table.from_arrays(arrays, names=list(table.columns), metadata=metadata),
        sink,
        compression="zstd",
        use_dictionary=[name for name, kind in kinds.items() if kind not in layouts],
        column_encoding={name: layouts[kind] for name, kind in kinds.items() if kind in layouts},
    )
    return sink.getvalue().to_pybytes()


def read_table(content: bytes) -> dict[str, NDArray[Any]]:
    """The columns by name. Raises `ValueError` or `OSError` for what is no Parquet file."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    table = pq.ParquetFile(pa.BufferReader(content)).read(use_threads=False)
    return {name: column.to_numpy() for name, column in zip(table.column_names, table.columns, strict=True)}


def _arrow_array(values: NDArray[Any]) -> Any:
    """From the raw buffers, because `pyarrow.array` imports pandas where it is installed: half a second."""
    import pyarrow as pa

    values = np.ascontiguousarray(values)
    if values.dtype.kind == "U":
        kind, buffers = pa.string(), _text_buffers(values)
    elif values.dtype.kind == "b":
        kind, buffers = pa.bool_(), [np.packbits(values, bitorder="little")]
    else:
        kind, buffers = pa.from_numpy_dtype(values.dtype), [values.view(np.uint8)]
    return pa.Array.from_buffers(kind, len(values), [None, *(pa.py_buffer(buffer) for buffer in buffers)])


def _text_buffers(texts: NDArray[Any]) -> list[NDArray[Any]]:
    """Offsets and UTF-8 bytes."""
    codes = texts.view(np.uint32)
    if codes.max(initial=0) > 127:
        texts = np.strings.encode(texts, "utf-8", "replace")
        codes = texts.view(np.uint8)
    offsets = np.r_[0, np.cumsum(np.strings.str_len(texts))].astype(np.int32)
    filled = np.arange(len(codes) // max(len(texts), 1)) < np.diff(offsets)[:, None]
    return [offsets, codes[filled.ravel()].astype(np.uint8)]
