"""scikit-learn estimators: topic shares as features, and any of the classifiers."""

from typing import Any

import numpy as np
import pyarrow as pa
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, column_or_1d

from ._checkpoint import Checkpoint
from ._engine import InputError
from ._frames import Data, to_table
from ._train import train

__all__ = ["Classifier", "TopicTransformer"]

LABEL = "varistream_class"


def _matrix(table: pa.Table, names: list[str]) -> np.ndarray:
    matrix = np.column_stack([table[name].to_numpy() for name in names])
    if len(unread := np.flatnonzero(np.isnan(matrix).any(axis=1))):
        raise InputError(f"Row {unread[0] + 1} of the data cannot be read. The warning before this says why.")
    return matrix


class TopicTransformer(TransformerMixin, BaseEstimator):
    """From texts, or a frame with a text column, to topic shares. `options` are those of `varistream.train`."""

    model_: Checkpoint

    def __init__(
        self, model: str = "lda", topics: int | str = 20, random_state: int = 1, options: dict[str, Any] | None = None
    ) -> None:
        self.model = model
        self.topics = topics
        self.random_state = random_state
        self.options = options

    def fit(self, X: Data, y: Any = None) -> "TopicTransformer":
        options = {"topics": self.topics, "seed": self.random_state, "progress": False, **(self.options or {})}
        self.model_ = train(self.model, _texts(X, self.options), **options)
        return self

    def transform(self, X: Data) -> np.ndarray:
        """[rows, K]; each row sums to 1."""
        check_is_fitted(self)
        table = self.model_.score(_texts(X, self.options), frames="arrow")
        return _matrix(table, table.column_names[1:])

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        check_is_fitted(self)
        count = self.model_.manifest["job"]["model"].get("maxTopics") or len(self.model_.generations)
        return np.array([f"topic_{k}" for k in range(count)], dtype=object)


def _texts(X: Data, options: dict[str, Any] | None) -> pa.Table:
    """A frame's only column is its text, whatever its name, as a ColumnTransformer hands it over."""
    table = to_table(X)
    name = (options or {}).get("text_column") or "text"
    return table.rename_columns([name]) if table.num_columns == 1 and table.column_names != ["tokens"] else table


def _width_of(table: pa.Table) -> int | None:
    """None unless the table was a matrix."""
    return table.num_columns if table.column_names == [f"x{c}" for c in range(table.num_columns)] else None


class Classifier(ClassifierMixin, BaseEstimator):
    """Classifies texts, a frame or a matrix. `options` are those of `varistream.train`."""

    model_: Checkpoint
    classes_: np.ndarray

    def __init__(self, model: str = "gpc", random_state: int = 1, options: dict[str, Any] | None = None) -> None:
        self.model = model
        self.random_state = random_state
        self.options = options

    def fit(self, X: Data, y: Any) -> "Classifier":
        table, labels = to_table(X), column_or_1d(y)
        check_classification_targets(labels)
        if len(labels) != table.num_rows:
            raise InputError(f"X has {table.num_rows} rows, and y has {len(labels)}.")
        # Classes go by their numbers, so that any value comes back as it was.
        classes, numbers = np.unique(labels, return_inverse=True)
        options = {"seed": self.random_state, "progress": False, **(self.options or {}), "label_column": LABEL}
        self.model_ = train(self.model, table.append_column(LABEL, pa.array(numbers)), **options)
        self.classes_ = classes
        self._width = _width_of(table)
        return self

    def predict_proba(self, X: Data) -> np.ndarray:
        """[rows, classes], in the order of `classes_`."""
        check_is_fitted(self)
        given = to_table(X)
        # A matrix's columns go by their places, so one more may have moved them all.
        if (width := _width_of(given)) and (fitted := getattr(self, "_width", None)) and width != fitted:
            raise InputError(f"X has {width} columns, and the classifier was fitted on {fitted}.")
        table = self.model_.score(given, frames="arrow")
        return _matrix(table, [f"probability_{c}" for c in range(len(self.classes_))])

    def predict(self, X: Data) -> np.ndarray:
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]
