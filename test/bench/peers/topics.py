"""Trains one peer topic model on a prepared corpus, and saves its topics as it goes.

usage: topics.py TASK, a JSON object: peer, folder, topics, out, and optionally mostSweeps, capSeconds, byCpu,
the peer's own `settings` and, for DTM, stepSize.
Prints a JSON list of points. Each names a float32 file of [spans, words, topics]; `edges` cut time into the spans.
`seconds` is training alone. `wholeSeconds` adds start-up, reading and converting, but not saving.
With `byCpu`, `seconds` is CPU time over the cores, as if the peer kept both busy throughout.
"""

import json
import random
import resource
import sys
import time
from datetime import datetime, timezone
from pathlib import Path

STARTED = time.perf_counter()

import numpy as np  # noqa: E402

CORES = 2
TIME_SPANS = 8

task = json.loads(sys.argv[1])
folder, out, topics = Path(task["folder"]), Path(task["out"]), task["topics"]
vocabulary = (folder / "vocabulary.txt").read_text().split()
slots = {word: slot for slot, word in enumerate(vocabulary)}
points = []
ready_seconds = 0.0


def clock() -> float:
    return time.process_time() / CORES if task.get("byCpu") else time.perf_counter()


def ready() -> None:
    """Marks the end of reading."""
    global ready_seconds
    ready_seconds = time.perf_counter() - STARTED


def documents() -> list[dict]:
    with open(folder / "train.jsonl") as lines:
        rows = [{**row, "tokens": list(map(sys.intern, row["tokens"]))} for row in map(json.loads, lines)]
    random.Random(0).shuffle(rows)
    return rows


def save(sweeps: int, seconds: float, tables: np.ndarray, **more) -> None:
    tables = np.asarray(tables, np.float64) + 1e-12
    path = out / f"{sweeps}.f32"
    (tables / tables.sum(axis=1, keepdims=True)).astype(np.float32).tofile(path)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    times = {"seconds": seconds, "wholeSeconds": ready_seconds + seconds}
    points.append({"sweeps": sweeps, **times, "file": str(path), "peakBytes": 1024 * peak, **more})


def table_of(model, *span: int) -> np.ndarray:
    table = np.zeros((len(vocabulary), topics))
    rows = [slots[word] for word in model.used_vocabs]
    table[rows] = np.array([model.get_topic_word_dist(k, *span) for k in range(topics)]).T
    return table


def sample(model, marks: list[int], describe) -> None:
    """Gibbs sampling, saved at each mark and wherever the cap on time falls. It ends if it diverges."""
    ready()
    seconds, done = 0.0, 0
    for mark in marks:
        if mark > task.get("mostSweeps", mark):
            return
        left = task.get("capSeconds", np.inf) - seconds
        sweeps = int(min(mark - done, left * done / seconds if done else np.inf))
        if sweeps > 0:
            started = clock()
            model.train(sweeps, workers=CORES)
            seconds += clock() - started
            done += sweeps
            state = describe()
            save(done, seconds, **state)
            if not np.isfinite(state["tables"]).all():
                return
        if done < mark:
            points[-1]["isCapped"] = True
            return


def tomotopy_lda() -> None:
    import tomotopy

    model = tomotopy.LDAModel(k=topics, seed=1, **task.get("settings", {"eta": 0.1}))
    for row in documents():
        model.add_doc(row["tokens"])
    marks = task.get("marks", [10, 20, 40, 80, 160, 320])
    sample(model, marks, lambda: {"tables": [table_of(model)]})


def topica_lda() -> None:
    """A fit cannot be continued, so each mark is a run of its own. It averages five states of its last fifth."""
    import topica

    corpus = topica.Corpus.from_documents([row["tokens"] for row in documents()])
    ready()
    for mark in task["marks"]:
        affordable = points[-1]["sweeps"] * task.get("capSeconds", np.inf) / points[-1]["seconds"] if points else mark
        sweeps = int(min(mark, affordable))
        if points and sweeps <= points[-1]["sweeps"]:
            return
        interval = max(1, sweeps // 25)
        tuning = {"burn_in": sweeps // 10, "optimize_interval": 10}
        model = topica.LDA(topics, seed=1, num_threads=CORES, **{**tuning, **task["settings"]})
        started = clock()
        model.fit(corpus, iters=sweeps - 5 * interval, sample_interval=interval, keep_theta_draws=False, progress=False)
        seconds = clock() - started
        table = np.zeros((len(vocabulary), topics))
        table[[slots[word] for word in model.vocabulary]] = model.topic_word.T
        save(sweeps, seconds, [table], isCapped=sweeps < mark)


def tomotopy_ctm() -> None:
    import tomotopy

    model = tomotopy.CTModel(k=topics, seed=1)
    for row in documents():
        model.add_doc(row["tokens"])
    sample(model, [5, 10, 20, 40, 80, 160], lambda: {"tables": [table_of(model)]})


def tomotopy_dtm() -> None:
    import tomotopy

    rows = documents()
    times = [datetime.fromisoformat(row["time"]).replace(tzinfo=timezone.utc).timestamp() * 1000 for row in rows]
    edges = np.linspace(min(times), max(times), TIME_SPANS + 1)[1:-1]
    model = tomotopy.DTModel(k=topics, t=TIME_SPANS, lr_a=task["stepSize"], seed=1)
    for row, span in zip(rows, np.searchsorted(edges, times, side="right")):
        model.add_doc(row["tokens"], timepoint=int(span))
    marks = [2, *(5 * 2**doublings for doublings in range(12))]
    sample(model, marks, lambda: {"tables": [table_of(model, t) for t in range(TIME_SPANS)], "edges": edges.tolist()})


PEERS = {
    "tomotopy": tomotopy_lda,
    "tomotopy CTM": tomotopy_ctm,
    "tomotopy DTM": tomotopy_dtm,
    "topica": topica_lda,
}
PEERS[task["peer"]]()
print(json.dumps(points))
