"""Average precision at an overlap of one half, as Pascal VOC 2010 defines it."""

import math
from collections.abc import Sequence

import numpy as np

from companion.base.arrays import Floats
from tools.train.anchors import overlaps
from tools.train.examples import Truth


def average_precision(found: Sequence[Floats], truths: Sequence[Truth], wanted: int) -> float:
    """The AP50 of the class `wanted`.

    `found` has, for each image, rows of edges, score and class. NaN if the class is absent.
    """
    outcomes: list[tuple[float, bool]] = []
    total = 0
    for rows, truth in zip(found, truths, strict=True):
        mine = truth.classes == wanted
        edges, doubtful = truth.edges[mine], truth.doubtful[mine]
        total += int((~doubtful).sum())
        rows, claimed = rows[rows[:, 5] == wanted], set()
        for row in rows[np.argsort(-rows[:, 4])]:
            fits = overlaps(row[None, :4], edges)[0]
            best = int(fits.argmax()) if fits.max(initial=0) >= 0.5 else None
            if best is None or not doubtful[best]:
                outcomes.append((row[4], best is not None and best not in claimed))
                claimed.add(best)
    if not total:
        return math.nan
    hits = np.array([hit for _, hit in sorted(outcomes, key=lambda one: -one[0])], bool)
    precision = hits.cumsum() / np.arange(1, len(hits) + 1)
    return float(np.maximum.accumulate(precision[::-1])[::-1][hits].sum() / total)
