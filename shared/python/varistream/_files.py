"""Finds a checkpoint's files in a directory or on S3, and verifies them."""

import contextlib
import hashlib
import json
import os
import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import pyarrow as pa
import pyarrow.fs

FORMAT_VERSION = 2
VERSION = re.compile(r"\d{8,}-e\d+-[0-9a-f]{8}")
FILE_NAME = re.compile(r"\w[\w.-]*")
S3_TIMEOUT_SECONDS = 10


class CheckpointError(Exception):
    """A checkpoint is missing, damaged, out of reach, too new, or of another model than was asked for."""


class Location:
    def __init__(self, location: str | os.PathLike, filesystem: pyarrow.fs.FileSystem | None) -> None:
        self.name = os.fspath(location)
        self.bucket: str | None = None
        scheme, separator, rest = self.name.partition("://")
        if filesystem is not None:
            self.filesystem, self.root = filesystem, rest if separator else self.name
        elif not separator:
            self.filesystem, self.root = pyarrow.fs.LocalFileSystem(), Path(self.name).expanduser().resolve().as_posix()
        elif scheme.lower() == "s3":
            self.filesystem, self.root = _s3_filesystem(rest.split("/")[0]), "/".join(filter(None, rest.split("/")))
            self.bucket = rest.split("/")[0]
        else:
            raise CheckpointError(f"Cannot use a {scheme}:// location. Give a directory or s3://bucket/prefix.")

    def get(self, key: str) -> pa.Buffer | None:
        try:
            with self.filesystem.open_input_file(f"{self.root.rstrip('/')}/{key}") as file:
                return file.read_buffer()
        except FileNotFoundError:
            return None
        except OSError as error:
            raise CheckpointError(f"Cannot read {self.path(key)}: {error}") from error

    def require(self, key: str) -> pa.Buffer:
        data = self.get(key)
        if data is None:
            raise self.damaged(key, "is missing")
        return data

    def check_bucket(self) -> None:
        """S3 answers alike for a missing key and a missing bucket."""
        if self.bucket is None:
            return
        try:
            is_missing = self.filesystem.get_file_info(self.bucket).type == pyarrow.fs.FileType.NotFound
        except OSError:
            return
        if is_missing:
            raise CheckpointError(f'The bucket "{self.bucket}" does not exist. Create it, or correct the location.')

    def path(self, key: str) -> str:
        return f"{self.name.rstrip('/')}/{key}"

    def damaged(self, key: str, fault: str) -> CheckpointError:
        return CheckpointError(f"The checkpoint is damaged: {self.path(key)} {fault}.")

    def parse(self, key: str, data: pa.Buffer, kind: str) -> dict:
        try:
            stored = json.loads(data.to_pybytes())
        except ValueError:
            raise self.damaged(key, "is cut short or is not JSON") from None
        is_ours = isinstance(stored, dict) and stored.get("format") == kind
        if not is_ours or not isinstance(stored.get("formatVersion"), int):
            raise self.damaged(key, "was not written by varistream")
        if stored["formatVersion"] > FORMAT_VERSION:
            raise CheckpointError(
                f"{self.path(key)} has the newer format {stored['formatVersion']}; "
                f"this package reads up to format {FORMAT_VERSION}. Upgrade it."
            )
        if not VERSION.fullmatch(str(stored.get("version"))):
            raise self.damaged(key, "names no valid version")
        return stored

    def verify(self, key: str, data: pa.Buffer, sha256: str) -> None:
        if hashlib.sha256(data).hexdigest() != sha256:
            raise self.damaged(key, "was altered (its SHA-256 differs)")


def _s3_filesystem(bucket: str) -> pyarrow.fs.FileSystem:
    """From the same variables as the command line."""
    options = {"region": os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION") or None}
    if endpoint := os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL"):
        url = urlsplit(endpoint)
        if url.scheme not in ("http", "https"):
            raise CheckpointError("AWS_ENDPOINT_URL_S3 must be a URL such as http://localhost:9000.")
        options.update(scheme=url.scheme, endpoint_override=url.netloc + url.path.rstrip("/"))
        options["region"] = options["region"] or "us-east-1"
    else:
        # pyarrow follows no redirect to the bucket's own region.
        with contextlib.suppress(OSError):
            options["region"] = pyarrow.fs.resolve_s3_region(bucket)
    return pyarrow.fs.S3FileSystem(connect_timeout=S3_TIMEOUT_SECONDS, request_timeout=S3_TIMEOUT_SECONDS, **options)


@dataclass(frozen=True)
class Place:
    """One checkpoint's folder. Without `sha256`, its manifest is checked against the digest beside it."""

    location: Location
    folder: str
    sha256: str | None = None

    def manifest(self) -> dict:
        key = self.folder + "manifest.json"
        data = self.location.require(key)
        manifest = self.location.parse(key, data, "varistream-checkpoint")
        expected = self.sha256
        if expected is None:
            expected = self.location.require(self.folder + "manifest.sha256").to_pybytes()[:64].decode("latin-1")
        self.location.verify(key, data, expected)
        return manifest

    def column(self, manifest: dict, file: str) -> pa.Array:
        key, expected = self.folder + file, manifest["files"][file]
        if not FILE_NAME.fullmatch(file):
            raise self.location.damaged(self.folder + "manifest.json", "names a file outside its folder")
        data = self.location.require(key)
        if data.size < expected["bytes"]:
            raise self.location.damaged(key, f"is cut short ({data.size} of {expected['bytes']} bytes)")
        self.location.verify(key, data, expected["sha256"])
        batch = pa.ipc.open_file(data).get_batch(0)
        batch.validate(full=True)
        return batch.column("values")


def find(location: Location, version: str | None) -> Place:
    if version is not None and VERSION.fullmatch(version):
        if location.get(f"checkpoints/{version}/manifest.sha256") is not None:
            return Place(location, f"checkpoints/{version}/")
    if version is None and (data := location.get("latest")) is not None:
        pointer = location.parse("latest", data, "varistream-pointer")
        return Place(location, f"checkpoints/{pointer['version']}/", str(pointer.get("sha256")))
    # One checkpoint's own folder is a location too.
    if location.get("manifest.json") is not None:
        place = Place(location, "")
        if version in (None, place.manifest()["version"]):
            return place
    location.check_bucket()
    which = "" if version is None else f" {version!r}"
    raise CheckpointError(f"There is no checkpoint{which} at {location.name}.")
