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
from collections import Counter
from datetime import datetime, timezone
from pathlib import Path

STARTED = time.perf_counter()

import numpy as np  # noqa: E402

CORES = 2
TIME_SPANS = 8
PASSES = [1, 2, 4, 8, 16]

task = json.loads(sys.argv[1])
folder, out, topics = Path(task["folder"]), Path(task["out"]), task["topics"]
vocabulary = (folder / "vocabulary.txt").read_text().split()
slots = {word: slot for slot, word in enumerate(vocabulary)}
is_long = folder.name == "un-debates"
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


def bags() -> list[list[tuple[int, int]]]:
    return [sorted(Counter(map(slots.get, row["tokens"])).items()) for row in documents()]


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


def gensim() -> None:
    from gensim.models import LdaMulticore

    corpus = bags()
    settings = {"chunksize": 2000, "alpha": [0.3 if is_long else 0.1] * topics, "eval_every": None, "random_state": 1}
    ready()
    # Its step sizes depend on the pass, so each number of passes is a run of its own.
    for passes in task.get("passes", PASSES):
        if points and 2 * points[-1]["seconds"] > task.get("capSeconds", np.inf):
            points[-1]["isCapped"] = True
            return
        started = time.perf_counter()
        model = LdaMulticore(corpus, topics, dict(enumerate(vocabulary)), workers=CORES, passes=passes, **settings)
        save(passes, time.perf_counter() - started, [model.get_topics().T])


def vowpal_wabbit() -> None:
    from vowpalwabbit import Workspace

    corpus = bags()
    data, cache, readable = out / "data.vw", out / "data.cache", out / "topics.txt"
    data.write_text("".join("| " + " ".join(f"{word}:{count}" for word, count in bag) + "\n" for bag in corpus))
    flags = f"--quiet -b 14 --lda {topics} --lda_alpha {0.3 if is_long else 1} --lda_rho 0.05 --lda_D {len(corpus)}"
    flags += " --minibatch 256 --initial_t 0 --power_t 0.5 --holdout_off"
    ready()

    # It parses on a second thread while it learns, so its reading cannot be timed apart, and costs it little.
    for passes in task.get("passes", PASSES[:3]):
        started = time.perf_counter()
        more = ["-d", str(data), "-k", "--cache_file", str(cache), "--passes", str(passes), "--readable_model", str(readable)]
        model = Workspace(arg_list=flags.split() + more)
        seconds = time.perf_counter() - started
        model.finish()
        rows = [line.split() for line in readable.read_text().splitlines()]
        table = [row[1:] for row in rows if len(row) == topics + 1 and row[0].isdigit()][: len(vocabulary)]
        save(passes, seconds, [np.array(table, np.float64)])


PEERS = {
    "tomotopy": tomotopy_lda,
    "tomotopy CTM": tomotopy_ctm,
    "tomotopy DTM": tomotopy_dtm,
    "topica": topica_lda,
    "gensim": gensim,
    "Vowpal Wabbit": vowpal_wabbit,
}
PEERS[task["peer"]]()
print(json.dumps(points))
