"""The commands' results, as Arrow tables and as a page."""

import html
import json
import os
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ._engine import InputError
from ._frames import Data, Frame, Kind, read_table, to_frame, write_input
from ._source import Source


@dataclass(frozen=True, repr=False)
class Report:
    """The page of `varistream report`. A notebook shows it."""

    html: str

    def save(self, path: str | os.PathLike) -> None:
        Path(path).write_text(self.html, encoding="utf-8")

    def _repr_html_(self) -> str:
        style = "width: 100%; height: 820px; border: 0"
        page = html.escape(self.html)
        return (
            f'<iframe title="Report" sandbox="allow-scripts allow-downloads" style="{style}" srcdoc="{page}"></iframe>'
        )

    def __repr__(self) -> str:
        return f"<varistream report of {len(self.html):,} characters: show it in a notebook, or save(path)>"


def report(source: Source, data: Data, options: dict[str, Any]) -> Report:
    with tempfile.TemporaryDirectory(prefix="varistream-") as folder:
        out = Path(folder, "report.html")
        source.read("report", data, out=out, **options)
        return Report(out.read_text(encoding="utf-8"))


def scores(
    source: Source, data: Data, keep_columns: Sequence[str], saved_id: str, kind: Kind, options: dict[str, Any]
) -> Frame:
    """A frame's id and kept columns do not go through the command, and so keep their types."""
    kept = keep_columns.split(",") if isinstance(keep_columns, str) else [str(name) for name in keep_columns]
    with tempfile.TemporaryDirectory(prefix="varistream-") as folder:
        given, out = write_input(data, folder), str(Path(folder, "scores.arrow"))
        if given.table is not None and (absent := [name for name in kept if name not in given.table.column_names]):
            raise InputError(f"The data has no column {absent[0]!r}. Columns found: {given.table.column_names}.")
        source.run(
            "score", given=given, out=out, keep_columns=kept if kept and given.table is None else None, **options
        )
        table = read_table(out)
    if given.table is None:
        return to_frame(table, kind)
    copied: dict[str, str] = {}
    if (id_column := options.get("id_column") or saved_id) not in given.table.column_names:
        id_column = options.get("id_column") or "id"
    if id_column in given.table.column_names:
        table = table.set_column(0, given.table.field(id_column).with_name("id"), given.table[id_column])
        copied["id"] = id_column
    for place, column in enumerate((name for name in dict.fromkeys(kept) if not name == id_column == "id"), start=1):
        name = column
        while name in table.column_names:
            name = f"input_{name}"
        table = table.add_column(place, given.table.field(column).with_name(name), given.table[column])
        copied[name] = column
    return to_frame(table, kind, data, copied)


def exported(source: Source, name: str, at: Any) -> pa.Table:
    with tempfile.TemporaryDirectory(prefix="varistream-") as folder:
        out = str(Path(folder, "table.arrow"))
        source.run("export", name, out=out, at=at)
        return read_table(out)


def topic_table(source: Source, options: dict[str, Any]) -> pa.Table:
    topics = json.loads(source.run("topics", json=True, **options))
    return pa.table(
        {
            "topic": [topic["topic"] for topic in topics],
            "name": pa.array([topic.get("name") for topic in topics], pa.string()),
            "share": pa.array([topic["share"] for topic in topics], pa.float64()),
            "words": [" ".join(word["term"] for word in topic["tellingWords"]) for topic in topics],
            "likeliest_words": [" ".join(word["term"] for word in topic["words"]) for topic in topics],
            "unused": [topic["unused"] for topic in topics],
        }
    )


def comparison(source: Source, data: Data, options: dict[str, Any]) -> pa.Table:
    rows = json.loads(source.read("compare", data, json=True, **options))
    columns = {
        "topic": pa.array([row["topic"] for row in rows]),
        "name": pa.array([row.get("name") for row in rows], pa.string()),
        "group": pa.array([row["group"] for row in rows]),
    }
    if "time" in rows[0]:
        times = np.array([row["time"].removesuffix("Z") for row in rows], dtype="datetime64[ms]")
        columns["time"] = pa.array(times, pa.timestamp("ms", "UTC"))
    for key in ("share", "lower", "upper", "overall"):
        columns[key] = pa.array([row[key] for row in rows], pa.float64())
    counts = {"documents": [row["documents"] for row in rows], "too_few": [row["tooFew"] for row in rows]}
    return pa.table(columns | counts)
