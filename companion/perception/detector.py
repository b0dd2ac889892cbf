"""Finds vehicles in a colour image with an SSD model in TensorFlow Lite form."""

import contextlib
import os
import struct
from collections.abc import Iterator
from typing import Any

import cv2
import numpy as np

from companion.base.arrays import Floats
from companion.base.errors import InputError
from companion.base.frames import Box, Image

_SMALLEST_INPUT = 32


def shrunk(image: Image, size: tuple[int, int]) -> Image:
    """Resize to a width and height as TensorFlow's Object Detection API does: bilinear, no bars."""
    return np.asarray(cv2.resize(image, size, interpolation=cv2.INTER_LINEAR))


@contextlib.contextmanager
def _stderr_silenced() -> Iterator[None]:
    """Silence standard error.

    The runtime announces itself on standard error, from C, and has no switch for that.
    """
    kept, nowhere = os.dup(2), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 2)
    try:
        yield
    finally:
        os.dup2(kept, 2)
        os.close(kept)
        os.close(nowhere)


def _whole(model: bytes) -> bool:
    """Whether its operators, graphs and weights begin inside it: tflite-runtime would crash."""

    def pointed(at: int) -> int:
        return at + int(struct.unpack_from("<I", model, at)[0])

    try:
        root = pointed(0)
        fields = struct.unpack_from(
            "<5H", model, root - struct.unpack_from("<i", model, root)[0] + 4
        )
        for vector in (pointed(root + fields[index]) for index in (1, 2, 4) if fields[index]):
            for item in range(pointed(vector) - vector):
                pointed(pointed(vector + 4 + 4 * item))
    except struct.error:
        return False
    return True


def _interpreter(model: bytes) -> Any:
    try:
        from ai_edge_litert.interpreter import Interpreter
    except ImportError:
        try:
            from tflite_runtime.interpreter import Interpreter
        except ImportError:
            raise InputError("no runtime for it; run `pip install ai-edge-litert`") from None
    if model[4:8] != b"TFL3":
        raise InputError("not a TensorFlow Lite model")
    if not _whole(model):
        raise InputError("is cut short")
    try:
        with _stderr_silenced():
            interpreter = Interpreter(model_content=model, num_threads=1)
            interpreter.allocate_tensors()
    except (ValueError, RuntimeError) as error:
        if "edgetpu" in str(error):
            raise InputError("compiled for an Edge TPU; use the model's CPU version") from None
        raise InputError(f"the runtime cannot load it: {str(error).splitlines()[0]}") from None
    return interpreter


class SsdModel:
    """A loaded SSD model.

    Float or quantised, with its four outputs in the order of TensorFlow 1 or 2.
    """

    def __init__(self, model: bytes) -> None:
        self._interpreter = _interpreter(model)
        inputs = self._interpreter.get_input_details()
        shapes = [one["shape"].tolist() for one in inputs]
        if [(len(shape), shape[0], shape[-1]) for shape in shapes if shape] != [(4, 1, 3)]:
            raise InputError(f"takes {shapes}, not one image of 1 × height × width × 3")
        self._input, self.size = inputs[0], (shapes[0][2], shapes[0][1])
        if min(self.size) < _SMALLEST_INPUT:
            raise InputError("has no fixed image size; export it with one")
        if self._input["dtype"] not in (np.uint8, np.int8, np.float32):
            raise InputError(f"takes {self._input['dtype'].__name__}, not uint8, int8 or float32")
        self._outputs = self._interpreter.get_output_details()
        noise = np.random.default_rng(0).integers(0, 256, (64, 64, 3), np.uint8)
        self._order = _roles(self._run(noise))

    def find(self, image: Image) -> Floats:
        """Run the model on an RGB image.

        Rows of left, top, right and bottom as shares of the image, then score and class.
        """
        outputs = self._run(image)
        boxes, classes, scores, count = (outputs[index] for index in self._order)
        rows = np.column_stack([np.clip(boxes[0][:, (1, 0, 3, 2)], 0, 1), scores[0], classes[0]])
        rows = rows[: max(round(count.item()), 0)]
        rows[:, 5] = rows[:, 5].round()
        sound = np.isfinite(rows).all(axis=1) & (rows[:, 2:4] > rows[:, :2]).all(axis=1)
        return np.asarray(rows[sound])

    def _run(self, image: Image) -> list[Floats]:
        pixels: Any = shrunk(image, self.size)[None]
        if self._input["dtype"] == np.float32:
            pixels = pixels.astype(np.float32) / 127.5 - 1
        elif self._input["dtype"] == np.int8:
            pixels = (pixels ^ 0x80).view(np.int8)
        try:
            self._interpreter.set_tensor(self._input["index"], pixels)
            self._interpreter.invoke()
        except (ValueError, RuntimeError) as error:
            raise InputError(f"the runtime cannot run it: {str(error).splitlines()[0]}") from None
        return [self._value(output) for output in self._outputs]

    def _value(self, output: dict[str, Any]) -> Floats:
        scale, zero = output["quantization"]
        raw = np.asarray(self._interpreter.get_tensor(output["index"]), float)
        return (raw - zero) * scale if scale and output["dtype"] != np.float32 else raw


def _roles(outputs: list[Floats]) -> tuple[int, int, int, int]:
    """Which of the outputs are the boxes, the classes, the scores and the count."""
    boxes = [i for i, one in enumerate(outputs) if one.ndim == 3 and one.shape[2] == 4]
    lists = [i for i, one in enumerate(outputs) if one.ndim == 2]
    counts = [i for i, one in enumerate(outputs) if one.shape == (1,)]
    if (len(outputs), len(boxes), len(lists), len(counts)) != (4, 1, 2, 1):
        raise InputError(
            f"gives {[list(one.shape) for one in outputs]}, not an SSD's boxes, classes, scores "
            "and count; export it with the detection post-processing"
        )
    # Classes are whole numbers. If the scores are too, for want of any box, the order tells.
    whole = [np.allclose(outputs[i], outputs[i].round(), rtol=0, atol=1e-4) for i in lists]
    classes_first = whole[0] if whole[0] != whole[1] else boxes[0] == 0
    classes, scores = lists if classes_first else lists[::-1]
    return boxes[0], classes, scores, counts[0]


class Detector:
    """Finds the boxes of the wanted `classes` that score at least `min_score`."""

    def __init__(self, model: SsdModel, classes: tuple[int, ...], min_score: float) -> None:
        self._model, self._classes, self._min_score = model, classes, min_score

    def detect(self, image: Image) -> tuple[Box, ...]:
        """The boxes in an RGB image, in its pixels."""
        rows = self._model.find(image)
        rows = rows[np.isin(rows[:, 5], self._classes) & (rows[:, 4] >= self._min_score)]
        height, width, _ = image.shape
        # A box's edges are the middles of its outermost pixels.
        scaled = rows[:, :5] * (width, height, width, height, 1) - (0, 0, 1, 1, 0)
        return tuple(Box(*row) for row in scaled.tolist())
