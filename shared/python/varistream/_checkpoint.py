"""A loaded checkpoint: its arrays, which need nothing else, and its results, which the command computes."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow.fs

from . import _results
from ._files import CheckpointError, Location, Place, find
from ._frames import Data, Frame, Kind, place_of, to_frame
from ._gp import GaussianProcess, gaussian_process
from ._results import Report
from ._source import Source
from ._topics import Personas, Time, personas, topics

# How often a reader starts again on a newer checkpoint because the one it was reading was pruned.
MAX_RESTARTS = 100


@dataclass(frozen=True, repr=False, eq=False)
class Checkpoint:
    """A verified checkpoint, wholly in memory."""

    manifest: dict
    tensors: dict[str, np.ndarray]
    """The model's state as it is stored. Its names may change between releases; the methods' results do not."""
    _terms: np.ndarray
    _authors: np.ndarray
    _source: Source = field(default_factory=lambda: Source(None))

    @property
    def model(self) -> str:
        return self.manifest["job"]["model"]["kind"]

    @property
    def version(self) -> str:
        return self.manifest["version"]

    @property
    def labels(self) -> np.ndarray:
        """[C]: a classifier's classes."""
        return np.array(self.manifest["labels"], dtype=object)

    # On a stream a retired slot holds an empty name. Every result leaves such slots out.
    @property
    def vocabulary(self) -> np.ndarray:
        """[V]: the terms, in the order of the columns of `topics()`."""
        return self._terms[self._terms != ""]

    def topics(self, at: Time | None = None) -> np.ndarray:
        """[K, V]: each topic's word probabilities. `at` picks a time for topics that drift; others ignore it."""
        self._require("wordCounts", "topics")
        return topics(self._meta, self.tensors, self._terms != "", at)

    def top_words(self, count: int = 10, at: Time | None = None) -> np.ndarray:
        """[K, count]: each topic's likeliest terms, best first."""
        return self.vocabulary[np.argsort(-self.topics(at), axis=1, kind="stable")[:, :count]]

    @property
    def generations(self) -> np.ndarray:
        """[K]: 1 at first, and one more whenever a topic came to mean something else. Empty slots are left out."""
        self._require("wordCounts", "topics")
        first = np.ones(self.tensors["wordCounts"].shape[1])
        return np.array(self._meta.get("roster", {}).get("generations", first), dtype=np.int64)

    def personas(self) -> Personas:
        self._require("personaMeans", "personas")
        return personas(self._meta, self.tensors, self._authors)

    def gp(self) -> GaussianProcess:
        # Other models hold tensors of the same names, which mean something else there.
        if self.model != "gpc":
            raise CheckpointError(f"A {self.model} model has no Gaussian process in gpc's form. See its `tensors`.")
        return gaussian_process(self._meta, self.tensors)

    # What follows runs the command. `options` are its flags, as in text_column="body". A table comes back as the kind
    # of frame that went in, or that the model was trained on, unless `frames` names another.
    def score(
        self, data: Data, *, keep_columns: Sequence[str] = (), frames: Kind | None = None, **options: Any
    ) -> Frame:
        """A row for each of the data's, in order: `id`, the kept columns, and `topic_0`, … or the prediction."""
        saved_id = self.manifest["reading"].get("columns", {}).get("id", ["id"])[0]
        return _results.scores(self._source, data, keep_columns, saved_id, self._source.kind(frames, data), options)

    def topic_table(self, top: int = 10, *, frames: Kind | None = None, **options: Any) -> Frame:
        """A row for each topic, with its name, share and telling words."""
        return to_frame(_results.topic_table(self._source, {"top": top, **options}), self._source.kind(frames))

    def compare(self, data: Data, by: str, *, frames: Kind | None = None, **options: Any) -> Frame:
        """Each topic's share in each group of the column `by`, with a 95% interval."""
        switches = {key: options.get(key) or None for key in ("over_time", "independent")}
        # With progress come the notes: what the intervals assume, and which rows were left out.
        table = _results.comparison(self._source, data, {"by": by, "progress": None, **options, **switches})
        return to_frame(table, self._source.kind(frames, data))

    def table(self, name: str, at: Time | Sequence[Time] | None = None, *, frames: Kind | None = None) -> Frame:
        """A table of `varistream export`, such as "topics", "shares", "search" or "coefficients"."""
        return to_frame(_results.exported(self._source, name, at), self._source.kind(frames))

    def evaluate(self, data: Data, **options: Any) -> dict[str, Any]:
        return json.loads(self._source.read("evaluate", data, json=True, **options))

    def inspect(self) -> dict[str, Any]:
        return json.loads(self._source.run("inspect", json=True))

    def report(self, data: Data = None, **options: Any) -> Report:
        """With data it has typical documents, and with `by` the groups."""
        chosen = {"title": self.model, **options, "independent": options.get("independent") or None}
        return _results.report(self._source, data, chosen)

    @property
    def _meta(self) -> dict:
        return self.manifest["state"]["meta"]

    def _require(self, tensor: str, what: str) -> None:
        if tensor not in self.tensors:
            raise CheckpointError(f"A {self.model} model has no {what}.")

    def __repr__(self) -> str:
        return f"<varistream {self.model} checkpoint {self.version}, step {self.manifest['counters']['step']}>"


def load(
    location: str | os.PathLike, version: str | None = None, *, filesystem: pyarrow.fs.FileSystem | None = None
) -> Checkpoint:
    """Loads the latest checkpoint, or `version`, from a directory or s3://bucket/prefix.

    Every file that is read is checked against its SHA-256. With `filesystem`, the location is a path within it.
    """
    where = Location(location, filesystem)
    place = find(where, version)
    for _ in range(MAX_RESTARTS):
        try:
            return _read(place, filesystem is None)
        except CheckpointError:
            before, place = place, find(where, version)
            if place == before:
                raise
    return _read(place, filesystem is None)


def _read(place: Place, is_reachable: bool) -> Checkpoint:
    manifest = place.manifest()
    terms, authors = (
        place.column(manifest, file).to_numpy(zero_copy_only=False) for file in ("terms.arrow", "authors.arrow")
    )
    tensors = {entry["name"]: _read_tensor(place, manifest, entry) for entry in manifest["state"]["tensors"]}
    folder = f"{place_of(place.location.name).rstrip('/')}/{place.folder}".rstrip("/")
    return Checkpoint(manifest, tensors, terms, authors, Source(folder if is_reachable else None))


def _read_tensor(place: Place, manifest: dict, entry: dict) -> np.ndarray:
    if "places" in entry:
        return _read_sparse_tensor(place, manifest, entry)
    tensor = np.empty(entry["shape"], dtype=entry["type"])
    flat, filled = tensor.reshape(-1), 0
    for file in entry["files"]:
        part = place.column(manifest, file).to_numpy()
        flat[filled : filled + len(part)] = part
        filled += len(part)
    if filled != flat.size:
        raise place.location.damaged(place.folder + entry["files"][0], "does not fit the manifest")
    return tensor


def _read_sparse_tensor(place: Place, manifest: dict, entry: dict) -> np.ndarray:
    tensor = np.zeros(entry["shape"], dtype=entry["type"])
    length = -(-tensor.size // len(entry["files"]))
    for index, (file, places_file) in enumerate(zip(entry["files"], entry["places"], strict=True)):
        part = tensor.reshape(-1)[index * length : (index + 1) * length]
        values, places = (place.column(manifest, each).to_numpy() for each in (file, places_file))
        if len(values) != len(places) or (places >= len(part)).any():
            raise place.location.damaged(place.folder + file, "does not fit the manifest")
        part[places] = values
    return tensor
