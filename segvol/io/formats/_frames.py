"""Stored frames: Parquet, Feather and Stata."""

import io
import struct

import pandas as pd

from segvol._input.limits import check_file_size
from segvol.io.formats._sheet import HEAD_ROWS, TAIL_ROWS, Sheet, tidy_rows


def is_frame(data: bytes) -> bool:
    """Whether a file starts as one of them does."""
    # Before version 117, Stata gives its version, byte order and file type as plain bytes.
    old_stata = len(data) > 3 and 102 <= data[0] <= 115 and data[1] in (1, 2) and data[2] == 1
    return old_stata or data.startswith((b"PAR1", b"ARROW1", b"FEA1", b"<stata_dta>"))


def frame_sheet(data: bytes) -> Sheet:
    """The frame's labels as header rows, then its rows."""
    frame = _load(data)
    if isinstance(frame.index, pd.PeriodIndex):
        frame.index = frame.index.to_timestamp()
    if frame.index.names != [None] or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    levels = [frame.columns.get_level_values(at) for at in range(frame.columns.nlevels)]
    header = tidy_rows([[str(label) for label in level] for level in levels])
    frame = frame.set_axis(range(frame.shape[1]), axis=1)
    frame.index = pd.RangeIndex(len(levels) + 1, len(levels) + 1 + len(frame))

    def rows(part: pd.DataFrame) -> dict[int, list[object]]:
        return tidy_rows(part.to_numpy(object).tolist(), part.index.start)

    def in_full() -> Sheet:
        return Sheet(header | rows(frame))

    if len(frame) <= HEAD_ROWS + TAIL_ROWS:
        return in_full()
    sample = header | rows(frame.iloc[:HEAD_ROWS]) | rows(frame.iloc[-TAIL_ROWS:])
    bulk = pd.DataFrame({at: _tidy_column(column) for at, column in frame.items()})
    return Sheet(sample, bulk=bulk, in_full=in_full)


def _tidy_column(column: pd.Series) -> pd.Series:
    if column.dtype.kind in "fiuM":
        return column
    codes, unique = pd.factorize(column)
    cells = tidy_rows([[0, *unique.tolist(), ""]])[1][1:]
    return pd.Series(pd.Series(cells, dtype=object).to_numpy()[codes], column.index, object)


def _load(data: bytes) -> pd.DataFrame:
    import pyarrow
    from pyarrow import feather, parquet

    if data.startswith(b"PAR1"):
        try:
            file = parquet.ParquetFile(io.BytesIO(data))
        except (pyarrow.ArrowException, OSError) as error:
            raise ValueError(f"it is damaged or cut short ({error}).") from None
        check_file_size(8 * file.metadata.num_rows * file.metadata.num_columns)
    elif data.startswith(b"ARROW1"):
        check_file_size(_feather_bytes(data))
    try:
        if data.startswith(b"PAR1"):
            return file.read().to_pandas()
        if data.startswith((b"ARROW1", b"FEA1")):
            return feather.read_table(io.BytesIO(data)).to_pandas()
        return pd.read_stata(io.BytesIO(data))
    except (pyarrow.ArrowException, OSError, ValueError, struct.error) as error:
        raise ValueError(f"it is damaged or cut short ({error}).") from None


def _feather_bytes(data: bytes) -> int:
    """About what the file unpacks to, from its batches' headers alone."""
    import pyarrow
    from pyarrow import dataset

    try:
        file = dataset.IpcFileFormat().make_fragment(pyarrow.py_buffer(data))
        return 8 * int(file.count_rows()) * len(file.physical_schema)
    except (pyarrow.ArrowException, OSError) as error:
        raise ValueError(f"it is damaged or cut short ({error}).") from None
