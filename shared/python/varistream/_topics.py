"""Topics and personas from a topic model's state. K topics, V terms, P personas, T time slices, A authors."""

import datetime
import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._files import CheckpointError

Time = str | int | datetime.date | np.datetime64

# A DAPPER slice is a number of seconds or of calendar months, counted as shared/models/topics/dapper/timeline.ts does.
SECONDS = {"second": 1, "10-seconds": 10, "minute": 60, "5-minutes": 300, "15-minutes": 900, "hour": 3600}
SECONDS |= {"6-hours": 21_600, "day": 86_400, "week": 604_800}
MONTHS = {"month": 1, "quarter": 3, "year": 12, "2-years": 24, "5-years": 60, "decade": 120}
MONTHS |= {"50-years": 600, "century": 1200, "millennium": 12_000}
FIRST_MONDAY_SECONDS = 4 * 86_400


@dataclass(frozen=True, eq=False)
class Personas:
    times: np.ndarray
    """[T]: the start of each slice, in UTC."""
    topics: np.ndarray
    """[P, T, K]: each persona's topic shares in each slice."""
    documents: np.ndarray
    """[P, T]: the documents that it wrote there."""
    authors: np.ndarray
    """[A]: their names."""
    author_shares: np.ndarray
    """[A, P]: the share that each author writes as each persona."""


def topics(meta: dict, tensors: dict, is_used: np.ndarray, at: Time | None) -> np.ndarray:
    weights = meta["eta"] + meta["scale"] * tensors["wordCounts"].astype(np.float64)  # λ, [V, K]
    time = None if at is None else _milliseconds(at)
    if time is not None and "knots" in meta and meta["prior"]["variance"] > 0:
        weights *= _drift(meta, tensors, time)[: len(weights)]
    return _normalised(weights[is_used].T)


def _drift(meta: dict, tensors: dict, time: float) -> np.ndarray:
    """[V, K]: cDTM's factor on the static topics. It is linear between knots, and fades to 1 beyond them."""
    knots = np.array([knot["time"] for knot in meta["knots"]], dtype=np.float64)
    gap = max(knots[0] - time, time - knots[-1], 0)
    reach = meta["prior"]["length"] * (knots[-1] - knots[0])
    fade = 1 if gap == 0 else np.exp(-gap / reach) if reach > 0 else 0
    place = np.interp(time, knots, np.arange(len(knots)))
    lower, upper, fraction = int(np.floor(place)), int(np.ceil(place)), place % 1
    before, after = (tensors["factors"][:, j] * tensors["norms"][j].astype(np.float64) for j in (lower, upper))
    return 1 - fade + fade * ((1 - fraction) * before + fraction * after)


def personas(meta: dict, tensors: dict, authors: np.ndarray) -> Personas:
    logits = tensors["personaMeans"].astype(np.float64) + tensors["spread"] / 2  # a + σ²/2, [T, P, K]
    count = logits.shape[1]
    slots = np.flatnonzero(authors != "")
    return Personas(
        times=_slice_starts(**meta["timeline"]),
        topics=_normalised(np.exp(logits - logits.max(axis=2, keepdims=True))).transpose(1, 0, 2),
        documents=tensors["sliceSums"][:, -count:].T.astype(np.float64),
        authors=authors[slots],
        author_shares=_normalised(tensors["authorSums"][slots].astype(np.float64) + 1 / count),
    )


def _slice_starts(unit: str, first: int, count: int) -> np.ndarray:
    periods = np.arange(first, first + count)
    if unit in MONTHS:
        return (periods * MONTHS[unit] - 1970 * 12).astype("datetime64[M]").astype("datetime64[ms]")
    if unit not in SECONDS:
        raise CheckpointError(f"The checkpoint has slices of a newer unit, {unit}. Upgrade this package.")
    origin = FIRST_MONDAY_SECONDS if unit == "week" else 0
    return (periods * SECONDS[unit] + origin).astype("datetime64[s]").astype("datetime64[ms]")


def _milliseconds(at: Time) -> float:
    """A whole number is a year, and a time with no zone is in UTC."""
    moment: Any = at
    if isinstance(at, numbers.Integral) and 0 <= at <= 9999:
        moment = f"{at:04}"
    elif isinstance(at, str) and "T" in at:
        moment = datetime.datetime.fromisoformat(at.replace("Z", "+00:00"))
    if isinstance(moment, datetime.datetime) and moment.tzinfo:
        moment = moment.astimezone(datetime.timezone.utc).replace(tzinfo=None)
    # NumPy would read any other number as a count of milliseconds, and 19871019 as a year.
    is_bare_number = isinstance(moment, numbers.Real) or (
        isinstance(moment, str) and moment.isdigit() and len(moment) > 4
    )
    if is_bare_number or np.isnat(time := np.datetime64(moment, "ms")):
        raise ValueError(f"{at!r} is no time. Give a year, a date or an ISO 8601 string.")
    return float(time.astype(np.int64))


def _normalised(weights: np.ndarray) -> np.ndarray:
    return weights / weights.sum(axis=-1, keepdims=True)
