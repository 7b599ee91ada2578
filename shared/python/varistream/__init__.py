"""Topic models and classifiers on data frames: ``varistream.train("lda", frame).score(frame)``.

Training and scoring run the `varistream` command. `load` reads a checkpoint into NumPy arrays without it.
"""

from ._checkpoint import Checkpoint, load
from ._engine import EngineNotFoundError, InputError, RunError
from ._files import CheckpointError
from ._gp import GaussianProcess
from ._results import Report
from ._topics import Personas
from ._train import train

__all__ = [
    "Checkpoint",
    "CheckpointError",
    "EngineNotFoundError",
    "GaussianProcess",
    "InputError",
    "Personas",
    "Report",
    "RunError",
    "load",
    "train",
]
