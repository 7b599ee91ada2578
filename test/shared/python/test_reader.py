"""Run by reader.test.ts, in a folder that it has filled."""

import json
import shutil
import tempfile
import unittest
from pathlib import Path
from unittest import mock

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

import varistream
from varistream import CheckpointError, _files, _topics

EXPECTED = json.loads(Path("expected.json").read_text(encoding="utf-8"))
# TypeScript takes some of its sums in single precision.
RTOL = 1e-5


def matrix(rows, prefix):
    return np.array([[value for key, value in row.items() if key.startswith(prefix)] for row in rows])


class Models(unittest.TestCase):
    def test_topics_equal_the_export(self):
        for model, rows in EXPECTED["topics"].items():
            checkpoint = varistream.load(model)
            self.assertEqual(checkpoint.model, model)
            self.assertEqual(list(checkpoint.vocabulary), [row["term"] for row in rows])
            assert_allclose(checkpoint.topics(), matrix(rows, "topic_").T, rtol=RTOL)
        self.assertEqual(varistream.load(Path("lda")).top_words(3).tolist(), EXPECTED["topWords"])

    def test_the_kept_checkpoint_of_every_model_loads(self):
        for kept in EXPECTED["kept"]:
            with self.subTest(kept["location"]):
                checkpoint = varistream.load(kept["location"])
                self.assertEqual((checkpoint.model, list(checkpoint.labels)), (kept["kind"], kept["labels"]))
                self.assertEqual(
                    {name: list(value.shape) for name, value in checkpoint.tensors.items()}, kept["shapes"]
                )
                if "topics" in kept:
                    assert_allclose(checkpoint.topics(), matrix(kept["topics"], "topic_").T, rtol=RTOL)
                else:
                    self.assertRaises(CheckpointError, checkpoint.topics)
                if kept["kind"] == "gpc":
                    gp = checkpoint.gp()
                    self.assertEqual(gp.inducing_points.shape, (gp.means.shape[1], len(gp.lengthscales)))
                else:
                    self.assertRaises(CheckpointError, checkpoint.gp)

    def test_topics_drift_before_at_between_and_after_the_knots(self):
        checkpoint = varistream.load("cdtm")
        for time, rows in EXPECTED["drift"]:
            assert_allclose(checkpoint.topics(at=time), matrix(rows, "topic_").T, rtol=RTOL)
            self.assertFalse(np.allclose(checkpoint.topics(at=time), checkpoint.topics(), rtol=10 * RTOL))

    def test_times_come_in_many_forms(self):
        for time in (2001, "2001", "2001-01-01", "2001-01-01T02:00:00+02:00", np.datetime64("2001")):
            self.assertEqual(_topics._milliseconds(time), 978_307_200_000)
        for time in ("soon", "", 2001.5, 978_307_200, "20010101"):
            self.assertRaises(ValueError, _topics._milliseconds, time)

    def test_personas_and_authors_equal_the_export(self):
        personas, rows = varistream.load("dapper").personas(), EXPECTED["personas"]
        assert_allclose(personas.topics.reshape(len(rows), -1), matrix(rows, "topic_"), rtol=RTOL)
        assert_allclose(personas.documents.ravel(), [row["documents"] for row in rows])
        self.assertEqual([f"{time}Z" for time in personas.times], [row["time"] for row in rows if row["persona"] == 0])
        self.assertEqual(list(personas.authors), [row["author"] for row in EXPECTED["authors"]])
        assert_allclose(personas.author_shares, matrix(EXPECTED["authors"], "persona_"), rtol=RTOL)

    def test_slices_of_every_unit_start_at_the_same_times(self):
        for unit, starts in EXPECTED["slices"].items():
            assert_array_equal(_topics._slice_starts(unit, 2, 2).astype(np.int64), starts)

    def test_the_gp_parameters_give_the_scored_latents(self):
        checkpoint = varistream.load("gpc")
        gp = checkpoint.gp()
        columns = [field["name"] for field in checkpoint.manifest["fields"]]
        for row, score in zip(EXPECTED["gp"]["rows"], EXPECTED["gp"]["scores"], strict=True):
            x = (np.array([row[name] for name in columns]) - gp.features["centres"]) / gp.features["spreads"]
            k = gp.variance * np.exp(-0.5 * (((gp.inducing_points - x) / gp.lengthscales) ** 2).sum(axis=1))
            a, j = gp.whitener @ k, list(checkpoint.labels).index(score["label"])
            latent = [a @ gp.means[j], np.sqrt(gp.variance - a @ a + a @ gp.covariances[j] @ a)]
            assert_allclose(
                gp.sharpness * np.array(latent), [score["latent"]["mean"], score["latent"]["sd"]], rtol=1e-3
            )

    def test_a_model_says_what_it_lacks(self):
        self.assertRaisesRegex(CheckpointError, "gpc model has no topics", varistream.load("gpc").topics)
        self.assertRaisesRegex(CheckpointError, "lda model has no personas", varistream.load("lda").personas)
        self.assertRaisesRegex(CheckpointError, "no Gaussian process", varistream.load("lda").gp)


class Files(unittest.TestCase):
    def setUp(self):
        self.root = Path(shutil.copytree("sample", Path(tempfile.mkdtemp(dir=".")) / "copy"))
        self.older, self.latest = sorted((self.root / "checkpoints").iterdir())

    def test_tensors_and_terms_are_exact(self):
        checkpoint = varistream.load(self.root)
        self.assertEqual(list(checkpoint.vocabulary), ["\ufeffmark", "__proto__", "语言", "🙂"])
        assert_array_equal(checkpoint.tensors["class/0/mean"], [[1e-300, 0], [np.pi, 4]])
        self.assertEqual((checkpoint.tensors["../none"].shape, checkpoint.tensors["../none"].dtype), ((0, 3), "uint32"))
        assert_array_equal(varistream.load("large").tensors["weights"], np.arange(4_200_001))
        tenths = np.arange(4_200_001) * (np.arange(4_200_001) % 10 == 0)
        assert_array_equal(varistream.load("sparse").tensors["weights"], tenths)

    def test_s3_a_version_and_a_lone_folder_load(self):
        self.assertEqual(varistream.load(EXPECTED["location"] + "/").tensors["weights"][0], 7)
        self.assertEqual(varistream.load(self.root, self.older.name).tensors["weights"][0], 1)
        self.assertEqual(varistream.load(self.latest).tensors["weights"][0], 2)

    def test_nothing_there_is_said_so(self):
        for arguments in (["absent"], [EXPECTED["location"] + "-absent"], [self.root, "../other"]):
            self.assertRaisesRegex(CheckpointError, "There is no checkpoint", varistream.load, *arguments)

    def test_a_missing_bucket_is_named(self):
        self.assertRaisesRegex(CheckpointError, 'bucket "absent" does not exist', varistream.load, "s3://absent/model")

    def test_a_tilde_is_the_home_folder(self):
        with mock.patch.dict("os.environ", HOME=str(self.root.parent.resolve())):
            self.assertEqual(varistream.load("~/copy").version, self.latest.name)

    def test_on_aws_the_region_is_the_buckets_own(self):
        with (
            mock.patch.dict("os.environ", AWS_ENDPOINT_URL_S3="", AWS_ENDPOINT_URL=""),
            mock.patch("pyarrow.fs.resolve_s3_region", return_value="eu-north-1"),
            mock.patch("pyarrow.fs.S3FileSystem") as filesystem,
        ):
            _files.Location("s3://models/news", None)
        self.assertEqual(filesystem.call_args.kwargs["region"], "eu-north-1")

    def test_a_cut_altered_or_missing_file_is_named(self):
        for path in [self.latest / "manifest.json", self.latest / "terms.arrow", *self.latest.glob("state-*")]:
            whole = path.read_bytes()
            for data, fault in ((whole[:50], "is cut short"), (whole[:-1] + b" ", "was altered"), (None, "is missing")):
                path.unlink() if data is None else path.write_bytes(data)
                self.assertRaisesRegex(CheckpointError, f"{path.name} {fault}", varistream.load, self.root)
            path.write_bytes(whole)

    def test_a_newer_format_is_refused(self):
        path = self.root / "latest"
        path.write_text(json.dumps({**json.loads(path.read_text()), "formatVersion": 3}))
        self.assertRaisesRegex(CheckpointError, "newer format 3", varistream.load, self.root)

    def test_a_reader_whose_checkpoint_is_pruned_gets_the_newest(self):
        shutil.rmtree(self.older)
        location = _files.Location(self.root, None)
        places = [_files.Place(location, f"checkpoints/{self.older.name}/"), _files.find(location, None)]
        with mock.patch("varistream._checkpoint.find", side_effect=places):
            self.assertEqual(varistream.load(self.root).version, self.latest.name)


if __name__ == "__main__":
    unittest.main()
