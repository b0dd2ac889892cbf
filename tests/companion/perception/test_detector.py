import itertools
import zipfile

import numpy as np
import pytest

from companion.base.errors import InputError
from companion.perception import detector as module
from companion.perception.detector import SsdModel
from companion.settings.perception import DetectorSettings
from tools.inputs.detector import BUILT_IN, load_detector, parse_labels
from tools.inputs.image import read_colour
from tools.sim.camera import d435_lens
from tools.sim.rendering.scenes import SHAPE, outlines, pictures
from tools.train.examples import Truth
from tools.train.precision import average_precision

# The model's own best boxes, from a run outside this code.
CARS = {
    "road1.jpg": (840, 416, 929, 475),
    "road2.jpg": None,
    "road3.jpg": (869, 419, 954, 466),
    "road5.jpg": (1080, 394, 1280, 512),
}


@pytest.fixture
def coco(real_data):
    files = real_data("detector/ssd_mobilenet.tflite"), real_data("detector/labels.txt")
    return lambda *classes: load_detector(DetectorSettings(*files, classes))


@pytest.mark.parametrize("name", CARS)
def test_a_real_coco_model_finds_the_cars_in_real_photographs(coco, real_data, name):
    image = read_colour(real_data(f"detector/{name}"))
    boxes = coco("Car").detect(image)
    if CARS[name] is None:
        assert boxes == ()
    else:
        assert list(vars(boxes[0]).values())[:4] == pytest.approx(CARS[name], abs=8)
        assert coco("2").detect(image) == boxes
        assert coco("person").detect(image) == ()


def test_a_missing_or_misspelt_class_is_named(coco):
    with pytest.raises(InputError, match=r"detector\.classes must say which"):
        coco()
    with pytest.raises(InputError, match="no class 'trukc'; the nearest is 'truck'"):
        coco("trukc")


def test_the_built_in_model_finds_the_vehicle_in_scenes_that_it_never_saw():
    model, found, truths = SsdModel(BUILT_IN.read_bytes()), [], []
    for picture in itertools.islice(pictures(seed=77), 150):
        labels = list(outlines(picture, d435_lens(SHAPE)))
        boxes = np.array([box for box, _ in labels], float).reshape(-1, 2, 2).cumsum(axis=1)
        faint = np.array([faint for _, faint in labels], bool)
        truths.append(Truth((boxes / SHAPE[::-1]).reshape(-1, 4), np.zeros(len(faint), int), faint))
        found.append(model.find(picture.colour))
    assert average_precision(found, truths, 0) >= 0.9
    assert BUILT_IN.stat().st_size < 3e6


class Runtime:
    """Stands in for an interpreter whose model has one box of class 2."""

    def __init__(self, dtype, order, shape=(1, 64, 64, 3), scale=0.0):
        self.dtype, self.order, self.shape, self.scale = dtype, order.split(), shape, scale
        self.values = {
            "boxes": [[[0.25, -0.125, 0.75, 0.5], [0, 0, 1, 1]]],
            "classes": [[2, 0]],
            "scores": [[0.875, 0.5]],
            "count": [1],
        }

    def get_input_details(self):
        return [{"shape": np.array(self.shape), "dtype": self.dtype, "index": 0}]

    def get_output_details(self):
        about = {"dtype": np.uint8 if self.scale else np.float32, "quantization": (self.scale, 8)}
        return [{"index": name, **about} for name in self.order]

    def set_tensor(self, index, pixels):
        self.pixels = pixels

    def invoke(self):
        pass

    def get_tensor(self, name):
        values = np.array(self.values[name])
        return values / self.scale + 8 if self.scale else values


def model_on(monkeypatch, runtime):
    monkeypatch.setattr(module, "_interpreter", lambda model: runtime)
    return SsdModel(b"")


@pytest.mark.parametrize("order", ["boxes classes scores count", "scores boxes count classes"])
@pytest.mark.parametrize(
    ("dtype", "white", "scale"), [(np.uint8, 255, 0), (np.int8, 127, 1 / 64), (np.float32, 1, 0)]
)
def test_each_input_type_and_output_order_gives_the_same_box(
    monkeypatch, order, dtype, white, scale
):
    runtime = Runtime(dtype, order, scale=scale)
    rows = model_on(monkeypatch, runtime).find(np.full((90, 160, 3), 255, np.uint8))
    assert rows.tolist() == [[0, 0.25, 0.5, 0.75, 0.875, 2]]
    assert (runtime.pixels.dtype, runtime.pixels.min()) == (dtype, white)


@pytest.mark.parametrize(
    ("runtime", "cause"),
    [
        (Runtime(np.uint8, "scores"), "not an SSD's boxes"),
        (Runtime(np.float32, "scores", shape=(1, 3, 64, 64)), "not one image of 1 × height"),
        (Runtime(np.uint8, "scores", shape=(1, 1, 1, 3)), "no fixed image size"),
        (Runtime(np.int16, "scores"), "takes int16"),
    ],
)
def test_a_model_of_another_kind_is_explained(monkeypatch, runtime, cause):
    with pytest.raises(InputError, match=cause):
        model_on(monkeypatch, runtime)


def test_a_wrong_cut_or_newer_file_is_named(tmp_path):
    path, whole = tmp_path / "model.tflite", BUILT_IN.read_bytes()
    for data, cause in ((b"PK a zip file", "not a TensorFlow Lite"), (whole[:9000], "cut short")):
        path.write_bytes(data)
        with pytest.raises(InputError, match=rf"model\.tflite: .*{cause}"):
            load_detector(DetectorSettings(path))
    path.write_bytes(whole[: whole.rindex(b"PK\x03\x04", 0, whole.index(b"labels.txt"))])
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("gammahound.json", '{"version": 2}')
    with pytest.raises(InputError, match="version 2"):
        load_detector(DetectorSettings(path))


@pytest.mark.parametrize(
    "text",
    [
        "person\nFire Engine\n",
        "???\nperson\n\nfire engine\n???",
        "0  person\n1  fire engine\n",
        '0:background\n1:"person"\n2:fire engine',
        "item { id: 1 name: 'person' }\n"
        "item {\n name: \"/m/1\"\n id: 2\n display_name: 'fire engine'\n}",
    ],
)
def test_every_usual_label_file_gives_the_model_s_own_numbers(text):
    assert parse_labels(text) == {0: "person", 1: "fire engine"}
