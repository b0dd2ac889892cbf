"""Images held at the network's size, and endless varied batches of them."""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from companion.base.arrays import Singles
from companion.base.frames import Image
from companion.perception.detector import shrunk
from tools.inputs.image import read_colour
from tools.train.anchors import Anchors
from tools.train.examples import Example, Truth

_LEAST_SHARE_KEPT = 0.5  # of a box that the crop cuts


@dataclass(frozen=True)
class Sample:
    """An image at the network's size, and its labels."""

    image: Image
    truth: Truth

    @classmethod
    def load(cls, example: Example, names: list[str], size: tuple[int, int]) -> "Sample":
        image = read_colour(example.path)
        return cls(shrunk(image, size), Truth.of(example, image.shape, names))


def scaled(images: list[Image]) -> Singles:
    """The images with values from −1 to 1, as MobileNet takes them."""
    return np.asarray(np.array(images, np.float32) / 127.5 - 1, np.float32)


def batches(
    samples: list[Sample], anchors: Anchors, count: int, rng: np.random.Generator
) -> Iterator[tuple[Singles, Singles]]:
    """Yield batches of `count` varied images, and their anchors' targets, without end."""
    while True:
        batch = [varied(samples[index], rng) for index in rng.integers(len(samples), size=count)]
        targets = np.stack([anchors.targets(one.truth) for one in batch])
        yield scaled([one.image for one in batch]), targets


def varied(sample: Sample, rng: np.random.Generator) -> Sample:
    """The sample zoomed, shifted, perhaps mirrored, and in other light."""
    (height, width, _), truth = sample.image.shape, sample.truth
    zoom = np.exp(rng.uniform(-0.15, 0.3) + rng.uniform(-0.12, 0.12, 2)) * (rng.choice([-1, 1]), 1)
    shift = 0.5 - zoom / 2 + rng.uniform(-0.1, 0.1, 2)
    warp = np.column_stack([np.diag(zoom), shift * (width, height) + (zoom - 1) / 2])
    image = cv2.warpAffine(sample.image, warp, (width, height), borderValue=(128, 128, 128))
    gains = rng.uniform(0.7, 1.3) * rng.uniform(0.9, 1.1, 3)
    image = cv2.transform(image, np.column_stack([np.diag(gains), np.full(3, rng.normal(0, 10))]))
    whole = np.sort(truth.edges.reshape(-1, 2, 2) * zoom + shift, axis=1)
    cut = np.clip(whole, 0, 1)
    share = np.ptp(cut, axis=1).prod(axis=1) / np.ptp(whole, axis=1).prod(axis=1)
    doubtful, kept = truth.doubtful | (share < _LEAST_SHARE_KEPT), share > 0
    return Sample(image, Truth(cut.reshape(-1, 4)[kept], truth.classes[kept], doubtful[kept]))
