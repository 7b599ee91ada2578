"""Runs the `varistream` command, and turns its log into progress, warnings and exceptions."""

import contextlib
import importlib.metadata
import itertools
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import traceback
import warnings
from collections.abc import Callable, Mapping, Sequence, Set
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from urllib.request import url2pathname

Progress = bool | Callable[[dict[str, Any]], None] | None

ERROR_PREFIXES = ("varistream: ", "error: ")
MAPPINGS = {"names": {0: "Trade"}, "seed-words": {"energy": ["oil", "gas"]}}
INSTALL = (
    "Install Node.js 20.19 or later (https://nodejs.org), and then run `npm run build && npm link` in a clone of "
    "varistream. Or set VARISTREAM_COMMAND to its bin/varistream.js. `varistream.load` and the arrays need neither."
)


class InputError(ValueError):
    """The data or a setting is at fault. The message says which, and the cure."""


class RunError(RuntimeError):
    """Storage or training failed."""


class EngineNotFoundError(RunError):
    """Node.js or the `varistream` command is not installed."""


def _script_in_clone() -> str | None:
    """The built command of the clone that this package lies in, or was installed from."""
    folders = [Path(__file__).parent.parent]
    with contextlib.suppress(importlib.metadata.PackageNotFoundError):
        origin = json.loads(importlib.metadata.distribution("varistream").read_text("direct_url.json") or "{}")
        if origin.get("url", "").startswith("file:"):
            folders.append(Path(url2pathname(urlsplit(origin["url"]).path)))
    roots = (folder.parent.parent for folder in folders)
    return next((str(root / "bin/varistream.js") for root in roots if (root / "dist/services/cli").is_dir()), None)


def command() -> list[str]:
    named = os.environ.get("VARISTREAM_COMMAND")
    if named and not Path(named).is_file():
        raise EngineNotFoundError(f"VARISTREAM_COMMAND is {named}, and there is no such file. {INSTALL}")
    found = named or shutil.which("varistream") or _script_in_clone()
    node = shutil.which("node")
    if found is None or (node is None and Path(found).resolve().suffix == ".js"):
        lacking = "Node.js" if node is None else "the varistream command"
        raise EngineNotFoundError(f"Training and scoring need {lacking}, which is not on the PATH. {INSTALL}")
    return [node, found] if node and found.endswith(".js") else [found]


def flags(options: Mapping[str, Any]) -> list[str]:
    """`text_column="body"` is `--text-column=body`. None leaves an option out."""
    return [flag for key, value in options.items() for flag in _flags_of(key.replace("_", "-"), value)]


def is_missing(value: Any) -> bool:
    return value is None or (not isinstance(value, str) and str(value) in ("nan", "<NA>", "NaT"))


def _listed(values: Any) -> Any:
    """A set is sorted, since its order would make another job of each run."""
    return sorted(values) if isinstance(values, Set) else values.tolist() if hasattr(values, "tolist") else values


def _flags_of(name: str, value: Any) -> list[str]:
    value = _listed(value)
    if value is None:
        return []
    if isinstance(value, bool):
        return [f"--{name}" if value else f"--no-{name}"]
    if isinstance(value, Mapping):
        entries = {str(key): _listed(inner) for key, inner in value.items() if not is_missing(inner)}
        value = json.dumps(entries, default=list)
    elif isinstance(value, list | tuple):
        if name in MAPPINGS:
            raise InputError(f"{name.replace('-', '_')} must be a dict, such as {MAPPINGS[name]}, or a file's path.")
        if name in ("at", "topic"):
            return [flag for each in value for flag in _flags_of(name, each)]
        value = ",".join(map(str, value))
    elif hasattr(value, "isoformat"):
        value = value.isoformat()
    return [f"--{name}={value}"]


class _Bar:
    """One line on standard error, redrawn in place."""

    def __init__(self) -> None:
        self.width = 0

    def __call__(self, progress: dict[str, Any]) -> None:
        filled = round(20 * min(progress.get("share") or 0, 1))
        facts = [f"{progress['stage']:9} {'#' * filled}{'.' * (20 - filled)}"]
        if "pass" in progress:
            facts.append(f"pass {progress['pass']}")
        if progress.get("heldOutScore") is not None:
            facts.append(f"held-out {progress['heldOutScore']:.4f}")
        self.show("  ".join(facts))

    def show(self, line: str) -> None:
        if line or self.width:
            print(f"\r{line:{self.width}}", end="" if line else "\r", file=sys.stderr, flush=True)
        self.width = len(line)


def _entry_of(line: str) -> dict[str, Any] | None:
    try:
        entry = json.loads(line)
    except ValueError:
        return None
    return entry if isinstance(entry, dict) and "msg" in entry else None


def _warn(message: str) -> None:
    """From the line that called this package."""
    frames = (frame for frame, _ in traceback.walk_stack(sys._getframe()))
    inside = itertools.takewhile(lambda frame: frame.f_globals.get("__package__") == __package__, frames)
    warnings.warn(message, stacklevel=1 + len(list(inside)))


def _stop(process: "subprocess.Popen[str]") -> None:
    """Lets training save a checkpoint, as Ctrl-C in a terminal does. A second Ctrl-C stops it at once."""
    try:
        process.send_signal(signal.SIGTERM)
        process.communicate()
    finally:
        process.kill()
        process.wait()


def run(arguments: Sequence[str], *, progress: Progress = False, shown_as: Mapping[str, str] | None = None) -> str:
    """Gives the command's output. In its messages, each key of `shown_as` is replaced with its value."""
    if progress is None:
        progress = sys.stderr.isatty() or "ipykernel" in sys.modules
    bar = _Bar()
    on_progress = bar if progress is True else progress
    environment = {**os.environ, "VARISTREAM_PROGRESS_SECONDS": "0.2"} if on_progress else None
    others: list[str] = []
    warned: list[str] = []

    def shown(message: str) -> str:
        for path, name in (shown_as or {}).items():
            message = message.replace(path, name)
        return message

    # In a session of its own, the command hears of a Ctrl-C once, and from here.
    with (
        tempfile.TemporaryFile() as output,
        subprocess.Popen(
            [*command(), *arguments],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.PIPE,
            env=environment,
            encoding="utf-8",
            errors="replace",
            start_new_session=True,
        ) as process,
    ):
        try:
            for line in process.stderr or ():
                if (entry := _entry_of(line)) is None:
                    others.append(line)
                elif entry.get("level") == "warn":
                    warned.append(entry["msg"])
                elif entry["msg"] == "progress":
                    if on_progress:
                        keys = ("stage", "share", "documents", "tokens", "pass", "heldOutScore")
                        on_progress({key: entry[key] for key in keys if key in entry})
                elif progress is True and "seconds" not in entry:
                    bar.show("")
                    print(shown(entry["msg"]), file=sys.stderr)
            code = process.wait()
        except BaseException:
            _stop(process)
            raise
        finally:
            bar.show("")
        for message in warned:
            _warn(shown(message))
        if code != 0:
            message = shown("".join(others).strip()) or f"The varistream command ended with the code {code}."
            for prefix in ERROR_PREFIXES:
                message = message.removeprefix(prefix)
            raise (InputError if code == 2 else RunError)(message)
        output.seek(0)
        return output.read().decode()
