"""Writes FOLDER/one.jsonl again as Parquet, with each writer's defaults. For formats.js."""
import os
import sys

import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as parquet

os.chdir(sys.argv[1])
frame = pl.read_ndjson("one.jsonl")
table = frame.to_arrow(compat_level=pl.CompatLevel.oldest())
numbers = np.random.default_rng(1).random(768 * len(frame), dtype=np.float32)
embedded = table.append_column("embedding", pa.FixedSizeListArray.from_arrays(numbers, 768))

parquet.write_table(table, "pyarrow.parquet")
parquet.write_table(embedded, "embedding.parquet")
parquet.write_table(pa.concat_tables([table] * 10), "ten.parquet")
frame.write_parquet("polars.parquet")
duckdb.from_arrow(table).write_parquet("duckdb.parquet")
