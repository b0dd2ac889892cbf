"""The training loop."""

from collections.abc import Callable
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from tools.train.anchors import Anchors
from tools.train.batches import Sample, batches, scaled
from tools.train.network import build_network, export_int8
from tools.train.recipe import Recipe

_BATCH = 16
_RATE_FROM_SCRATCH, _RATE_PRETRAINED = 5e-3, 1e-3
_FOCAL_ALPHA = 0.4
_TYPICAL_IMAGES = 100


def fit(
    samples: list[Sample], classes: int, recipe: Recipe, stepped: Callable[[float], None]
) -> bytes:
    """Train a network on the samples, and return it as an int8 `.tflite` model.

    `stepped` is told each step's loss.
    """
    keras.utils.set_random_seed(recipe.seed)
    anchors = Anchors(*recipe.size)
    network = build_network(recipe.size, classes, recipe.width, recipe.weights)
    rate = _RATE_FROM_SCRATCH if recipe.weights is None else _RATE_PRETRAINED
    warm_up = recipe.steps // 20
    schedule = keras.optimizers.schedules.CosineDecay(
        rate / 20, recipe.steps - warm_up, 0.01, warmup_target=rate, warmup_steps=max(warm_up, 1)
    )
    optimiser = keras.optimizers.Adam(schedule)
    optimiser.build(network.trainable_variables)

    def step(images: Any, targets: Any) -> Any:
        with tf.GradientTape() as tape:
            boxes, logits = network(images, training=True)
            loss = _loss(boxes, logits, targets)
        variables = network.trainable_variables
        optimiser.apply(tape.gradient(loss, variables), variables)
        return loss

    graph = tf.function(step, autograph=False)
    stream = batches(samples, anchors, _BATCH, np.random.default_rng(recipe.seed))
    for _ in range(recipe.steps):
        stepped(float(graph(*next(stream))))
    return export_int8(network, anchors, scaled([one.image for one in samples[:_TYPICAL_IMAGES]]))


def _loss(boxes: Any, logits: Any, targets: Any) -> Any:
    """Focal loss, −α (1 − p)² log p, on every anchor; Huber loss on the boxes of matched ones."""
    codes, labels = targets[..., :4], targets[..., 4]
    wanted = tf.one_hot(tf.cast(labels, tf.int32) - 1, logits.shape[-1])
    weight = tf.square(wanted - tf.sigmoid(logits)) * tf.abs(1 - wanted - _FOCAL_ALPHA)
    focal = tf.reduce_sum(weight * tf.nn.sigmoid_cross_entropy_with_logits(wanted, logits), -1)
    counted, matched = (tf.cast(mask, tf.float32) for mask in (labels >= 0, labels > 0))
    total = tf.reduce_sum(focal * counted + keras.losses.huber(codes, boxes) * matched)
    return total / tf.maximum(tf.reduce_sum(matched), 1.0)
