"""Reads varistream checkpoints into NumPy arrays: ``varistream.load("model/").topics()``."""

from ._checkpoint import Checkpoint, load
from ._files import CheckpointError
from ._gp import GaussianProcess
from ._topics import Personas

__all__ = ["Checkpoint", "CheckpointError", "GaussianProcess", "Personas", "load"]
