"""Reading each distinct text of a column once, however many rows repeat it."""

import numpy as np
import polars as pl
from numpy.typing import NDArray


def distinct(cells: pl.Series) -> tuple[list[str], NDArray[np.int64]]:
    """The distinct texts in order of first appearance, and each cell's index among them."""
    texts = cells.unique(maintain_order=True)
    if len(texts) < 2:
        return texts.to_list(), np.zeros(len(cells), np.int64)
    indexes = cells.replace_strict(texts, pl.int_range(len(texts), eager=True))
    return texts.to_list(), indexes.to_numpy().astype(np.int64)
