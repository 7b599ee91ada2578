"""Training, through the command."""

import os
import shutil
import tempfile
import warnings
from typing import Any

from ._checkpoint import Checkpoint, load
from ._engine import Progress, flags, run
from ._frames import Data, kind_of, place_of, write_input


def train(
    model: str, data: Data, out: str | os.PathLike | None = None, *, progress: Progress = None, **options: Any
) -> Checkpoint:
    """As `varistream train`, with its flags as options: ``train("lda", frame, topics=30, phrases=True)``.

    Without `out` the model lasts as long as the result does. With it, Ctrl-C saves a checkpoint there, and the same
    call goes on from it. `progress` is a bar (by default in a terminal or a notebook), or a function that is told.
    """
    location = tempfile.mkdtemp(prefix="varistream-") if out is None else place_of(out)
    arguments = ["train", model, *flags({**options, "overwrite": options.get("overwrite") or None, "out": location})]
    try:
        with tempfile.TemporaryDirectory(prefix="varistream-") as folder:
            given = write_input(data, folder)
            run([*arguments, *given.paths], progress=progress, shown_as=given.shown_as)
        trained = load(location)
        if not trained.manifest["done"]:
            warnings.warn("Training was stopped from outside, so the model is unfinished.", stacklevel=2)
    except BaseException:
        if out is None:
            shutil.rmtree(location, ignore_errors=True)
        raise
    trained._source.frames = kind_of(data)
    if out is None:
        trained._source.own(location)
    return trained
