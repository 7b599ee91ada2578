"""Run by frames.test.ts, which names the corpus and the command."""

import html
import io
import json
import os
import pickle
import signal
import subprocess
import tempfile
import unittest
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

import varistream
from varistream._engine import flags
from varistream._frames import to_table
from varistream.sklearn import Classifier, TopicTransformer

CORPUS = os.environ["CORPUS"]
FRAME = pd.read_json(CORPUS, lines=True).set_axis(range(500, 260, -1))
FRAME["side"] = pd.Categorical(np.where(FRAME.author.str[7:].astype(int) % 2, "odd", "even"))
SHARES = ["topic_0", "topic_1", "topic_2"]


def command(*arguments):
    return subprocess.run(
        ["node", os.environ["VARISTREAM_COMMAND"], *arguments], capture_output=True, check=True
    ).stdout


class Frames(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.model = varistream.train("lda", FRAME, topics=3, passes=3)

    def test_a_frame_gives_the_numbers_of_the_command_line(self):
        with tempfile.TemporaryDirectory() as out:
            command("train", "lda", CORPUS, "--topics", "3", "--passes", "3", "--out", out)
            lines = command("score", out, CORPUS).splitlines()
        scores = self.model.score(FRAME, keep_columns=["side"])
        np.testing.assert_array_equal(scores[SHARES], [json.loads(line)["topics"] for line in lines])
        pd.testing.assert_frame_equal(scores[["id", "side"]], FRAME[["id", "side"]])

    def test_tables_come_back_as_the_kind_that_went_in(self):
        topics = self.model.topic_table(3, names={1: "Named"}, frames="arrow")
        self.assertEqual(topics["name"].to_pylist(), [None, "Named", None])
        self.assertEqual(topics["likeliest_words"][0].as_py().split(), list(self.model.top_words(3)[0]))
        np.testing.assert_allclose(self.model.table("topics")[SHARES].T, self.model.topics())
        shares = self.model.compare(pl.from_pandas(FRAME), by="side", periods=2, topic=[2])
        self.assertIsInstance(shares, pl.DataFrame)
        self.assertEqual(shares["time"].dt.year().to_list(), [2000, 2005] * 2)
        self.assertEqual(shares["documents"].sum(), len(FRAME))

    def test_columns_lists_and_matrices_become_tables(self):
        for texts in (["a", None], pd.Series(["a", np.nan]), pl.Series(["a", None]), pa.array(["a", None])):
            self.assertEqual(to_table(texts).to_pydict(), {"text": ["a", None]})
        self.assertEqual(to_table([{"a": 1}, {"a": "x", "b": 2}]).to_pydict(), {"a": ["1", "x"], "b": [None, 2]})
        self.assertEqual(to_table([["a", "b"], ["c"]]).to_pydict(), {"tokens": [["a", "b"], ["c"]]})
        self.assertEqual(to_table(np.eye(2)).to_pydict(), {"x0": [1, 0], "x1": [0, 1]})

    def test_odd_columns_keep_their_meaning(self):
        months = pd.Series(pd.PeriodIndex(["2020-02", None], freq="M"))
        frame = pd.DataFrame({"month": months, "kind": months.astype("category"), "band": pd.cut([1, 9], [0, 5.5])})
        start = pd.Timestamp("2020-02-01")
        self.assertEqual(
            to_table(frame).to_pydict(), {"month": [start, None], "kind": [start, None], "band": ["(0.0, 5.5]", None]}
        )
        self.assertEqual(to_table(pl.DataFrame({"id": pl.Series([7], dtype=pl.Int128)}))[0].to_pylist(), ["7"])
        self.assertEqual(to_table({"author": [["a", "b"], "cd", None]})[0].to_pylist(), [["a", "b"], ["cd"], None])
        self.assertEqual(to_table(["a \udc80", "nan"])[0].to_pylist(), ["a ?", "nan"])
        for data, message in [
            ({"text": "ab"}, "single value"),
            ({"a": [1], "b": []}, "as long"),
            ([{}, None], "Row 2"),
        ]:
            self.assertRaisesRegex(varistream.InputError, message, to_table, data)

    def test_the_id_and_kept_columns_come_back_as_they_were(self):
        frame = FRAME.head(40).assign(post=pd.array([None, *range(2**60, 2**60 + 39)], "Int64"))
        frame = frame.assign(band=pd.cut(range(40), 2), topic_0=[1, "a"] * 20, input_topic_0=7).set_axis([5] * 40)
        frame[2020] = pd.array([True, None] * 20)
        model = varistream.train("lda", frame, topics=2, passes=1, id_column="post")
        scores = model.score(frame, keep_columns=["id", "band", "topic_0", "input_topic_0", 2020])
        names = ["id", "input_id", "band", "input_topic_0", "input_input_topic_0", "2020"]
        wanted = frame[["post", "id", "band", "topic_0", "input_topic_0", 2020]].set_axis(names, axis=1)
        pd.testing.assert_frame_equal(scores.iloc[:, :6], wanted)
        levels = pl.DataFrame({"text": ["a"], "level": pl.Series(["low"], dtype=pl.Enum(["low", "high"]))})
        self.assertEqual(model.score(levels, keep_columns=["level"])["level"].dtype, levels["level"].dtype)

    def test_sets_and_gaps_in_options(self):
        self.assertEqual(flags({"names": {0: None, 1: np.nan, 2: "nan"}}), ['--names={"2": "nan"}'])
        self.assertEqual(flags({"seed_words": {"s": set("fedcba")}}), flags({"seed_words": {"s": list("abcdef")}}))
        self.assertRaisesRegex(varistream.InputError, "names must be a dict", flags, {"names": ["Trade"]})

    def test_a_notebook_hears_what_a_comparison_left_out(self):
        frame = FRAME.assign(side=[None, *FRAME.side.iloc[1:]], time=["2000"] * 239 + ["soon"])
        with (
            mock.patch.dict("sys.modules", ipykernel=mock.Mock()),
            mock.patch("sys.stderr", io.StringIO()) as notes,
            self.assertWarnsRegex(UserWarning, "row 240") as warned,
        ):
            self.model.compare(frame, by="side", over_time=True)
        self.assertIn('Rows left out: 1 with no "side"', notes.getvalue())
        self.assertEqual(warned.filename, __file__)

    def test_the_estimators_check_their_columns(self):
        texts = FRAME[["text"]].set_axis(["passage"], axis=1)
        topics = TopicTransformer(topics=2, options={"text_column": "passage", "passes": 1}).fit_transform(texts)
        classifier = Classifier("logistic").fit(topics, topics[:, 0] > 0.5)
        self.assertRaisesRegex(varistream.InputError, "4 columns.*on 2", classifier.predict, np.hstack([topics] * 2))

    def test_a_flow_finds_the_odd_row_of_a_frame(self):
        table = pd.DataFrame(np.random.default_rng(1).normal(size=(400, 2)), columns=["a", "b"])
        model = varistream.train("flow", table, passes=2, held_out_share=0.3)
        scores = model.score(pd.DataFrame({"a": [0.0, 9.0], "b": [0.0, 0.0]}))
        self.assertEqual((scores.novelty > 0.99).tolist(), [False, True])
        self.assertEqual(model.table("samples").shape, (1000, 2))

    def test_a_notebook_gets_the_whole_report_in_a_frame(self):
        report = self.model.report(title='"><b>')
        self.assertEqual(html.unescape(report._repr_html_().split('srcdoc="')[1].split('"')[0]), report.html)
        self.assertIn('"topics":{"list":', report.html)

    def test_bad_input_raises_the_commands_message(self):
        with self.assertRaisesRegex(varistream.InputError, '^The data has no column "body".*--text-column'):
            varistream.train("lda", FRAME, text_column="body")

    def test_ctrl_c_saves_a_checkpoint(self):
        def interrupt(progress):
            if progress["stage"] == "training":
                signal.raise_signal(signal.SIGINT)

        with tempfile.TemporaryDirectory() as out:
            with self.assertRaises(KeyboardInterrupt):
                varistream.train("lda", FRAME, out, topics=3, passes=10**4, progress=interrupt)
            manifest = varistream.load(out).manifest
        self.assertFalse(manifest["done"])
        self.assertGreater(manifest["counters"]["step"], 0)

    def test_without_node_it_says_what_to_install_and_still_reads(self):
        copy = pickle.loads(pickle.dumps(self.model))
        with mock.patch.dict(os.environ, PATH=""):
            with self.assertRaisesRegex(varistream.EngineNotFoundError, "need Node.js.*Install Node.js 20"):
                copy.score(FRAME)
            folder = Path(copy._source.folder)
            np.testing.assert_array_equal(varistream.load(folder).topics(), self.model.topics())
        del copy
        self.assertFalse(folder.exists())

    def test_a_regression_scores_an_interval_and_a_unigram_its_keywords(self):
        random = np.random.default_rng(1)
        table = pd.DataFrame({"x": random.uniform(0, 2, 300), "hours": random.uniform(1, 3, 300)})
        truth = 20 * table.hours * np.exp(table.x)
        options = {"likelihood": "poisson", "exposure_column": "hours", "inducing": 8}
        scores = varistream.train("gp-regression", table.assign(count=random.poisson(truth)), **options).score(table)
        self.assertEqual(list(scores), ["id", "mean", "lower", "upper"])
        np.testing.assert_allclose(scores["mean"], truth, rtol=0.1)
        word = FRAME.text.iloc[0].split()[0]
        scores = varistream.train("unigram", FRAME.text).score([f"{word} {word}", ""])
        self.assertEqual((scores.keywords[0], scores.surprise.isna().tolist()), (word, [False, True]))

    def test_the_estimators_work_in_a_pipeline_under_cross_validation(self):
        labels = np.where(self.model.score(FRAME.text).topic_0 > 0.25, 10, 2)
        pipeline = make_pipeline(TopicTransformer(topics=3), Classifier(options={"inducing": 16}))
        accuracies = cross_val_score(pipeline, FRAME.text, labels, cv=2, error_score="raise")
        self.assertLess(max(np.mean(labels == 2), np.mean(labels == 10)), 0.8)
        self.assertGreater(accuracies.min(), 0.85)


if __name__ == "__main__":
    unittest.main()
