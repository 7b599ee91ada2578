"""Where the command finds a loaded checkpoint."""

import shutil
import tempfile
import weakref
from pathlib import Path
from typing import Any

from ._engine import InputError, Progress, flags, run
from ._frames import Data, Input, Kind, default_kind, kind_of, write_input


class Source:
    """One checkpoint's own folder, so that a job which goes on changes no result; or None, if it is out of reach."""

    def __init__(self, folder: str | None) -> None:
        self.folder = folder
        self.frames: Kind | None = None
        self.is_temporary = False

    def own(self, temporary: str) -> None:
        """The folder is removed with this object, and a pickle holds its files."""
        self.is_temporary = True
        weakref.finalize(self, shutil.rmtree, temporary, ignore_errors=True)

    def __getstate__(self) -> dict[str, Any]:
        paths = Path(self.folder).iterdir() if self.is_temporary and self.folder else ()
        return {**self.__dict__, "files": {path.name: path.read_bytes() for path in paths}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update({key: value for key, value in state.items() if key != "files"})
        if self.is_temporary:
            self.folder = tempfile.mkdtemp(prefix="varistream-")
            self.own(self.folder)
            for name, contents in state["files"].items():
                Path(self.folder, name).write_bytes(contents)

    def kind(self, frames: Kind | None, data: Data = None) -> Kind:
        return frames or kind_of(data) or self.frames or default_kind()

    def run(self, command: str, *arguments: str, given: Input | None = None, **options: Any) -> str:
        if self.folder is None:
            raise InputError("The command cannot reach a model that was loaded with `filesystem`. Load it by its path.")
        paths, shown_as = (given.paths, given.shown_as) if given else ([], None)
        progress: Progress = options.pop("progress", False)
        return run([command, *flags(options), self.folder, *arguments, *paths], progress=progress, shown_as=shown_as)

    def read(self, command: str, data: Data, **options: Any) -> str:
        with tempfile.TemporaryDirectory(prefix="varistream-") as folder:
            return self.run(command, given=None if data is None else write_input(data, folder), **options)
