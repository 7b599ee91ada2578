import os
from dataclasses import dataclass

import numpy as np
import pyarrow.fs

from ._files import CheckpointError, Location, Place, find
from ._gp import GaussianProcess, gaussian_process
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
            return _read(place)
        except CheckpointError:
            before, place = place, find(where, version)
            if place == before:
                raise
    return _read(place)


def _read(place: Place) -> Checkpoint:
    manifest = place.manifest()
    terms, authors = (
        place.column(manifest, file).to_numpy(zero_copy_only=False) for file in ("terms.arrow", "authors.arrow")
    )
    tensors = {entry["name"]: _read_tensor(place, manifest, entry) for entry in manifest["state"]["tensors"]}
    return Checkpoint(manifest, tensors, terms, authors)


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
    for index, (file, places_file) in enumerate(zip(entry["files"], entry["places"])):
        part = tensor.reshape(-1)[index * length : (index + 1) * length]
        values, places = (place.column(manifest, each).to_numpy() for each in (file, places_file))
        if len(values) != len(places) or (places >= len(part)).any():
            raise place.location.damaged(place.folder + file, "does not fit the manifest")
        part[places] = values
    return tensor
