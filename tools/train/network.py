"""SSD-MobileNetV2 with separable heads, and its export to int8."""

import contextlib
import io
import math
import tempfile
from pathlib import Path
from typing import Any

import keras
import tensorflow as tf

from companion.base.arrays import Singles
from companion.base.errors import InputError
from tools.train.anchors import ASPECTS, CODE_SCALES, LEVELS, Anchors

_TAPS = ("block_6_expand_relu", "block_13_expand_relu")  # the last layers at strides 8 and 16
_HEAD_CHANNELS = 48
_FIRST_SCORE = 0.01  # or the many empty anchors swamp the first steps
_MOMENTUM = 0.9  # Keras's 0.999 leaves the statistics unsettled after a short run
_MOST_BOXES = 10


def build_network(size: tuple[int, int], classes: int, width: float, weights: Path | None) -> Any:
    """The Keras model, untrained but for any `weights` of its body.

    Its outputs are, for each anchor, the coded box and the logit of each class.
    """
    shape = (size[1], size[0], 3)
    body = keras.applications.MobileNetV2(shape, width, include_top=False, weights=None)
    if weights is not None:
        try:
            body.load_weights(str(weights))
        except Exception:  # Keras and h5py raise many kinds, with pages of text
            raise InputError(
                f"{weights}: not Keras weights of a MobileNetV2 of width {width:g} without its top"
            ) from None
    fine, coarse = (_mixed(body.get_layer(name).output) for name in _TAPS)
    fine = keras.layers.Add()([fine, keras.layers.UpSampling2D()(coarse)])
    prior = keras.initializers.Constant(math.log(_FIRST_SCORE / (1 - _FIRST_SCORE)))
    boxes, logits = [], []
    for level, (_, sides) in zip((fine, coarse), LEVELS, strict=True):
        spread = keras.layers.DepthwiseConv2D(3, padding="same", use_bias=False)(level)
        head, count = _mixed(_activated(spread)), len(sides) * len(ASPECTS)
        boxes.append(_per_anchor(head, count, 4, "zeros"))
        logits.append(_per_anchor(head, count, classes, prior))
    outputs = [keras.layers.Concatenate(axis=1)(parts) for parts in (boxes, logits)]
    network = keras.Model(body.input, outputs)
    for layer in network.layers:
        if isinstance(layer, keras.layers.BatchNormalization):
            layer.momentum = _MOMENTUM
    return network


def _activated(features: Any) -> Any:
    return keras.layers.ReLU(6.0)(keras.layers.BatchNormalization()(features))


def _mixed(features: Any) -> Any:
    return _activated(keras.layers.Conv2D(_HEAD_CHANNELS, 1, use_bias=False)(features))


def _per_anchor(head: Any, count: int, values: int, bias: Any) -> Any:
    small = keras.initializers.RandomNormal(stddev=0.01)
    layer = keras.layers.Conv2D(count * values, 1, kernel_initializer=small, bias_initializer=bias)
    return keras.layers.Reshape((-1, values))(layer(head))


def export_int8(network: Any, anchors: Anchors, typical: Singles) -> bytes:
    """A standard SSD `.tflite`: uint8 in; boxes, classes, scores and count out.

    `typical` images set the range of each layer's numbers.
    """
    decode = _standard_decoder(network.outputs[1].shape[-1])

    def detect(image: Any) -> Any:
        boxes, logits = network(image, training=False)
        return decode(boxes, tf.sigmoid(logits), tf.constant(anchors.centres, tf.float32))[::-1]

    archive = keras.export.ExportArchive()
    archive.track(network)
    archive.add_endpoint("serve", detect, [tf.TensorSpec((1, *typical.shape[1:]), tf.float32)])
    whole_range = typical.copy()
    whole_range[0, 0, :2] = [[-1], [1]]  # so that the quantised input is the pixel's own value
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        archive.write_out(folder)
        converter = tf.lite.TFLiteConverter.from_saved_model(folder, signature_keys=["serve"])
        converter.optimizations = [tf.lite.Optimize.DEFAULT]
        converter.representative_dataset = lambda: ([image[None]] for image in whole_range)
        converter.inference_input_type = tf.uint8
        converter.allow_custom_ops = True
        return bytes(converter.convert())


def _standard_decoder(classes: int) -> Any:
    """The converter replaces a function with this mark by the runtime's own operator."""
    scales = dict(zip(("y_scale", "x_scale", "h_scale", "w_scale"), CODE_SCALES, strict=True))
    values = {
        "max_detections": f"i: {_MOST_BOXES}",
        "max_classes_per_detection": "i: 1",
        "num_classes": f"i: {classes}",
        "use_regular_nms": "b: false",
        "nms_score_threshold": "f: 0.02",
        "nms_iou_threshold": "f: 0.4",
        **{name: f"f: {scale}" for name, scale in scales.items()},
    }
    options = (f'attr {{ key: "{key}" value {{ {value} }} }}' for key, value in values.items())
    mark = " ".join(['name: "TFLite_Detection_PostProcess"', *options])

    def decode(boxes: Any, scores: Any, anchors: Any) -> Any:
        return tuple(tf.constant(0.0, name=name) for name in ("box", "class", "score", "count"))

    return tf.function(decode, experimental_implements=mark)
