"""Reads a Parquet file."""

import io

from problems.readers.objects import frame_table
from problems.readers.source import Source, quoted
from problems.readers.table import Table


def is_parquet(source: Source) -> bool:
    return source.content.startswith(b"PAR1\x15")


def read_parquet(source: Source) -> Table:
    from pyarrow import parquet

    with source.reading("Parquet file"):
        about = parquet.read_metadata(io.BytesIO(source.content))
        source.check_shape((about.num_rows, about.num_columns))
        groups = [about.row_group(number) for number in range(about.num_row_groups)]
        cells = sum(
            group.column(j).num_values for group in groups for j in range(group.num_columns)
        )
        source.check_bytes(max(8 * cells, sum(group.total_byte_size for group in groups)))
        # As dictionaries, texts that are repeated do not grow when they are unpacked.
        paths = [column.path for column in about.schema]
        stored = parquet.ParquetFile(io.BytesIO(source.content), read_dictionary=paths)
        frame = stored.read(use_threads=False).to_pandas(use_threads=False)
    table = frame_table(source, frame)
    table.skipped = [f"the index {quoted(name)}" for name in frame.index.names if name]
    return table
