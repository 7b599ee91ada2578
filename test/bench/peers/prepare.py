"""Gives every contender the same tokens, vocabulary and split. docs/benchmarks.md states the protocol.

usage: prepare.py OUT_FOLDER CORPUS.jsonl.gz...
"""

import gzip
import json
import random
import re
import sys
import zlib
from collections import Counter
from pathlib import Path

from sklearn.feature_extraction.text import ENGLISH_STOP_WORDS

VOCABULARY_SIZE = 10_000
FEWEST_DOCUMENTS = 5
FEWEST_TOKENS = 4


def read(paths: list[str]) -> list[dict]:
    documents = []
    for path in paths:
        with gzip.open(path, "rt", encoding="utf-8") as lines:
            for row in map(json.loads, lines):
                words = re.findall("[a-z]{3,}", row["text"].lower())
                tokens = [sys.intern(word) for word in words if word not in ENGLISH_STOP_WORDS]
                documents.append({"id": row["id"], "author": row["author"], "time": row["time"], "tokens": tokens})
    return documents


def is_test(document: dict) -> bool:
    return zlib.crc32(document["id"].encode()) % 10 == 0


def choose_vocabulary(documents: list[dict]) -> list[str]:
    in_all = Counter(word for document in documents for word in set(document["tokens"]))
    in_training = Counter(word for document in documents if not is_test(document) for word in set(document["tokens"]))
    allowed = [word for word, count in in_all.items() if FEWEST_DOCUMENTS <= count <= len(documents) / 2]
    return sorted(allowed, key=lambda word: (-in_training[word], word))[:VOCABULARY_SIZE]


def main(out: Path, paths: list[str]) -> None:
    documents = read(paths)
    vocabulary = choose_vocabulary(documents)
    known = set(vocabulary)
    shuffler = random.Random(0)
    parts: dict[str, list[dict]] = {"train": [], "observed": [], "hidden": []}
    for document in documents:
        tokens = [word for word in document["tokens"] if word in known]
        if len(tokens) < FEWEST_TOKENS:
            continue
        if is_test(document):
            shuffler.shuffle(tokens)
            parts["observed"].append({**document, "tokens": tokens[: len(tokens) // 2]})
            parts["hidden"].append({**document, "tokens": tokens[len(tokens) // 2 :]})
        else:
            parts["train"].append({**document, "tokens": tokens})
    out.mkdir(parents=True, exist_ok=True)
    for name, rows in parts.items():
        (out / f"{name}.jsonl").write_text("".join(json.dumps(row) + "\n" for row in rows))
    (out / "vocabulary.txt").write_text("".join(word + "\n" for word in vocabulary))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
