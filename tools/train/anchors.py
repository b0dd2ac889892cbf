"""SSD's default boxes, and what each should predict for an image."""

import itertools
import math

import numpy as np

from companion.base.arrays import Floats, Singles
from tools.train.examples import Truth

# Each level's stride, and the sides of its boxes, in pixels.
LEVELS = ((8, (13, 24)), (16, (42, 72, 124)))
ASPECTS = (0.55, 1.0, 1.8)
CODE_SCALES = (10.0, 10.0, 5.0, 5.0)  # of y, x, height and width
_MATCH, _UNSURE = 0.5, 0.4
_LEAST_MATCHES = 4


def overlaps(one: Floats, other: Floats) -> Floats:
    """Intersection over union, of each row of edges in `one` with each in `other`."""
    a, b = one.T[:, :, None], other.T[:, None, :]
    wide = np.maximum(np.minimum(a[2], b[2]) - np.maximum(a[0], b[0]), 0)
    tall = np.maximum(np.minimum(a[3], b[3]) - np.maximum(a[1], b[1]), 0)
    areas = (a[2] - a[0]) * (a[3] - a[1]) + (b[2] - b[0]) * (b[3] - b[1])
    return np.asarray(wide * tall / np.maximum(areas - wide * tall, 1e-12))


class Anchors:
    """SSD's default boxes for an input of this size.

    `centres` has rows of y, x, height and width, as shares of the image.
    """

    def __init__(self, width: int, height: int) -> None:
        rows = [
            ((y + 0.5) * stride, (x + 0.5) * stride, side / math.sqrt(a), side * math.sqrt(a))
            for stride, sides in LEVELS
            for y, x, side, a in itertools.product(
                range(height // stride), range(width // stride), sides, ASPECTS
            )
        ]
        self.centres = np.array(rows) / (height, width, height, width)
        middle, half = self.centres[:, 1::-1], self.centres[:, :1:-1] / 2
        self._edges = np.asfortranarray(np.hstack([middle - half, middle + half]))

    def targets(self, truth: Truth) -> Singles:
        """For each anchor, the coded box and then 1 + its class: 0 for none, −1 for no matter."""
        targets = np.zeros((len(self.centres), 5), np.float32)
        if not len(truth.edges):
            return targets
        fits = overlaps(truth.edges, self._edges)
        nearest, fit = fits.argmax(axis=0), fits.max(axis=0)
        for index, row in enumerate(fits):  # so that a box of any shape is somebody's job
            best = np.argpartition(row, -_LEAST_MATCHES)[-_LEAST_MATCHES:]
            nearest[best], fit[best] = index, 1.0
        targets[fit > np.where(truth.doubtful[nearest], _UNSURE / 2, _UNSURE), 4] = -1
        matched = (fit >= _MATCH) & ~truth.doubtful[nearest]
        edges, anchors = truth.edges[nearest[matched]], self.centres[matched]
        low, high = edges[:, 1::-1], edges[:, :1:-1]
        shift = ((low + high) / 2 - anchors[:, :2]) / anchors[:, 2:]
        stretch = np.log((high - low) / anchors[:, 2:])
        targets[matched, :4] = np.hstack([shift, stretch]) * CODE_SCALES
        targets[matched, 4] = 1 + truth.classes[nearest[matched]]
        return targets
