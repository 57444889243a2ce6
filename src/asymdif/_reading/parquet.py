"""Reading a Parquet file."""

from dataclasses import replace
from pathlib import Path

from asymdif._base.errors import InputError
from asymdif._base.limits import check_size
from asymdif._reading.cells import as_text
from asymdif._reading.options import FileOptions, optional_module
from asymdif._reading.rows import Export
from asymdif._reading.table import Column, Table


def read_parquet(path: Path, options: FileOptions) -> Table:
    arrow = optional_module("pyarrow", "a Parquet file")
    parquet = optional_module("pyarrow.parquet", "a Parquet file")
    try:
        with path.open("rb") as file:
            stored = parquet.ParquetFile(file)
            check_size(stored.metadata.num_rows, stored.metadata.num_columns)
            # As floats, long identifiers with a gap among them would lose digits.
            frame = stored.read(use_threads=False).to_pandas(integer_object_nulls=True)
    except (InputError, MemoryError):
        raise
    except (arrow.ArrowException, OSError, ValueError, LookupError, TypeError) as error:
        raise InputError(
            f"This is not a readable Parquet file ({error}). Save it again."
        ) from error
    if frame.empty:
        raise InputError("The Parquet file has no rows of responses.")
    index = tuple(as_text(name) for name in frame.index.names if name is not None)
    row_names = None
    if index:
        frame = frame.reset_index(allow_duplicates=True)
    elif frame.index.dtype.kind not in "iu":
        row_names = Column.of_values(frame.index.to_series())
    table = Table({as_text(name): Column.of_values(cells) for name, cells in frame.items()})
    export = Export("", index, index) if len(index) == 1 else Export()
    return replace(table, row_names=row_names, export=export)
