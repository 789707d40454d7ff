"""Tables of millions of readings, a piece at a time, so that no job holds all their columns."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from hypocal.tables import opened, to_pandas

MOST_ROWS = 300_000


def stretches(sizes: Any, most: int | None = None) -> list[slice]:
    """Runs of items whose sizes sum to about `most`; one run at least."""
    sizes = np.asarray(sizes)
    block = (np.cumsum(sizes) - sizes) // (most or MOST_ROWS)
    edges = [0, *(np.flatnonzero(np.diff(block)) + 1).tolist(), len(sizes)]
    return [slice(*ends) for ends in zip(edges, edges[1:], strict=False)]


def whole_groups(group: np.ndarray) -> Iterator[np.ndarray]:
    """The rows of each piece, where no group is cut in two. -1 is a group like any other."""
    for some in stretches(np.bincount(group + 1)):
        yield np.flatnonzero((group >= some.start - 1) & (group < some.stop - 1))


def count_rows(path: str | Path) -> int:
    with opened(path):
        return pq.read_metadata(path).num_rows


def read_pieces(paths: Sequence[str]) -> Iterator[pd.DataFrame]:
    for path in paths:
        with opened(path), pq.ParquetFile(path, page_checksum_verification=True) as file:
            for number in range(file.num_row_groups):
                yield to_pandas(file.read_row_group(number))


def take_rows(paths: Sequence[str], rows: np.ndarray) -> pd.DataFrame:
    """Rows of some files, counted as if they were one table. Only their row groups are read."""
    order = np.argsort(rows, kind="stable")
    ordered, first, parts = rows[order], 0, []
    for path in paths:
        with opened(path), pq.ParquetFile(path, page_checksum_verification=True) as file:
            parts.append(file.schema_arrow.empty_table())
            for number in range(file.num_row_groups):
                stop = first + file.metadata.row_group(number).num_rows
                if len(mine := ordered[slice(*np.searchsorted(ordered, (first, stop)))]):
                    parts.append(file.read_row_group(number).take(mine - first))
                first = stop
    return to_pandas(pa.concat_tables(parts).take(np.argsort(order)))
