"""Files whose columns have types."""

from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as parquet

from helpers.data.reading.tables import RawTable, Recogniser, _check_size


def _read_parquet(path: Path, recognise: Recogniser) -> RawTable:
    file = parquet.ParquetFile(path)
    _check_size(file.metadata.num_rows, 0)
    header, columns = file.schema_arrow.names, {}
    for name, position in recognise(header).items():
        columns[name] = file.read([header[position]]).column(0).cast(pa.string())
    return RawTable(header, columns, [])
