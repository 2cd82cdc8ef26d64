"""Puts labelled values in the order of the keys that they belong to."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ._engine import InputError


def as_pandas(values: Any) -> Any:
    """A Series or a frame of anything that has labels. All else comes back as it is."""
    if isinstance(values, tuple) and hasattr(values, "_asdict"):
        values = values._asdict()
    if isinstance(values, Mapping):
        return pd.DataFrame(values) if any(np.ndim(value) for value in values.values()) else pd.Series(values)
    if isinstance(values, np.ndarray | np.void) and values.dtype.names:
        return as_pandas({name: values[name] for name in values.dtype.names})
    if hasattr(values, "to_pandas"):
        return values.to_pandas()
    if isinstance(values, list | tuple) and values and isinstance(as_pandas(values[0]), pd.Series):
        return pd.DataFrame([as_pandas(row) for row in values])
    return values


def has_labels(index: "pd.Index[Any]") -> bool:
    return not index.equals(pd.RangeIndex(len(index)))


def by_keys(name: str, values: Any, keys: Sequence[str]) -> Any:
    """A frame's columns, or a Series, in the order of `keys`. A label may lack its section, as "speed" does."""
    values = as_pandas(values)
    if not isinstance(values, pd.Series | pd.DataFrame):
        return values
    labels = values.index if isinstance(values, pd.Series) else values.columns
    if not has_labels(labels):
        return values
    written = [str(label).strip().lower() for label in labels]
    leaves = [key.rpartition(".")[2] for key in keys]
    spellings = [
        key if key in written or leaves.count(leaf) > 1 else leaf for key, leaf in zip(keys, leaves, strict=True)
    ]
    faulty = [key for key, spelling in zip(keys, spellings, strict=True) if written.count(spelling) != 1]
    if not faulty:
        order = [written.index(spelling) for spelling in spellings]
        return values.iloc[order] if isinstance(values, pd.Series) else values.iloc[:, order]
    if {*spellings} & {*written} or any("." in label for label in written):
        raise InputError(
            f"{name}: has the labels {list(labels)}, and needs one for each of {faulty}. Correct them, "
            "or give an array, which is taken in the order of the keys"
        )
    warnings.warn(
        f"{name}: its labels {list(labels)} are no keys, so it is taken in the order {list(keys)}", stacklevel=3
    )
    return values


def by_rows(name: str, values: Any, frame: Any) -> Any:
    """A Series in the order of a frame's rows."""
    values = as_pandas(values)
    if not isinstance(values, pd.Series) or not isinstance(frame, pd.DataFrame) or values.index.equals(frame.index):
        return values
    if values.index.is_unique and frame.index.isin(values.index).all():
        return values.reindex(frame.index)
    if has_labels(values.index) and has_labels(frame.index):
        missing = list(frame.index.difference(values.index)[:4])
        raise InputError(f"{name}: needs one value for each row's label, such as {missing}. Correct its labels")
    return values
