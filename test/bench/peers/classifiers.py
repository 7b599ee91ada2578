"""The classifiers that a user would pick instead: scikit-learn on text and LightGBM on tables.

    classifiers.py split TASK DATA FOLDER     writes the task's train and test files
    classifiers.py PEER TRAIN TEST            prints the error, the NLL, and the CPU seconds from start to model
"""

import gzip
import json
import sys
import time
import zlib
from collections import Counter
from pathlib import Path


def split_texts(task, data):
    with gzip.open(data / "corpora" / f"{task}.jsonl.gz", "rt") as lines:
        rows = [row for row in map(json.loads, lines) if "label" in row]
    if task == "reuters21578":
        train, test = ([row for row in rows if row.get("split") == side] for side in ("train", "test"))
        known = {row["label"] for row in train}
        return train, [row for row in test if row["label"] in known]
    kept = {label for label, _ in Counter(row["label"] for row in rows).most_common(2 if task == "sotu" else 20)}
    rows = [row for row in rows if row["label"] in kept]
    # The passages of one speech stay together.
    unit = (lambda row: row["id"].rsplit("-", 1)[0]) if task == "sotu" else (lambda row: row["id"])
    return ([row for row in rows if (zlib.crc32(unit(row).encode()) % 5 == 0) == side] for side in (False, True))


def split(task, data, folder):
    table = data / "tabular" / f"{task}.csv.gz"
    if table.exists():
        header, *rows = gzip.open(table, "rt").readlines()
        for name, is_test in (("train", False), ("test", True)):
            own = [row for i, row in enumerate(rows) if (i % 5 == 4) == is_test]
            (folder / f"{task}-{name}.csv").write_text("".join([header, *own]))
        return
    for name, rows in zip(("train", "test"), split_texts(task, data)):
        lines = (json.dumps({"text": row["text"], "label": row["label"]}) + "\n" for row in rows)
        (folder / f"{task}-{name}.jsonl").write_text("".join(lines))


def read_texts(path):
    rows = [json.loads(line) for line in open(path)]
    return [row["text"] for row in rows], [row["label"] for row in rows]


def calibrate(make, x, y):
    """A softmax of the margins, with one scale fitted on a tenth of the rows. The model is then fitted to all."""
    import numpy as np
    from scipy.optimize import minimize_scalar
    from scipy.special import log_softmax, softmax

    def margins(model, rows):
        z = model.decision_function(rows)
        return z if z.ndim > 1 else np.c_[-z, z] / 2

    held = np.arange(len(y)) % 10 == 9
    trial = make().fit(x[~held], y[~held])
    held &= np.isin(y, trial.classes_)
    z, own = margins(trial, x[held]), np.searchsorted(trial.classes_, y[held])
    loss = lambda scale: -log_softmax(scale * z, axis=1)[np.arange(len(own)), own].mean()
    scale = minimize_scalar(loss, bounds=(0.05, 50), method="bounded").x
    model = make().fit(x, y)
    return model.classes_, lambda rows: softmax(scale * margins(model, rows), axis=1)


def fit_text(peer, train):
    import numpy as np
    from sklearn.feature_extraction.text import TfidfVectorizer
    from sklearn.linear_model import LogisticRegression
    from sklearn.svm import LinearSVC

    texts, labels = read_texts(train)
    words = TfidfVectorizer(sublinear_tf=True, min_df=2)
    x, y = words.fit_transform(texts), np.array(labels)
    if peer == "logistic":
        model = LogisticRegression().fit(x, y)
        classes, predict = model.classes_, model.predict_proba
    else:
        classes, predict = calibrate(lambda: LinearSVC(random_state=1), x, y)

    def test(path):
        texts, labels = read_texts(path)
        return predict(words.transform(texts)), np.searchsorted(classes, labels)

    return test


def fit_table(train):
    import numpy as np
    import pandas as pd
    from lightgbm import LGBMClassifier

    x = pd.read_csv(train)
    y = x.pop("label")
    kinds = {name: pd.CategoricalDtype(x[name].unique()) for name in x.select_dtypes(exclude="number")}
    model = LGBMClassifier(verbose=-1, n_jobs=1).fit(x.astype(kinds), y)

    def test(path):
        rows = pd.read_csv(path)
        own = np.searchsorted(model.classes_, rows.pop("label"))
        return model.predict_proba(rows.astype(kinds)), own

    return test


def race(peer, train, test):
    import numpy as np

    run = fit_table(train) if peer == "lightgbm" else fit_text(peer, train)
    seconds = time.process_time()
    p, own = run(test)
    nll = -np.log(np.maximum(p[np.arange(len(own)), own], 1e-15)).mean()
    print(json.dumps({"error": float((p.argmax(axis=1) != own).mean()), "nll": float(nll), "seconds": seconds}))


if __name__ == "__main__":
    if sys.argv[1] == "split":
        split(sys.argv[2], Path(sys.argv[3]), Path(sys.argv[4]))
    else:
        race(*sys.argv[1:])
