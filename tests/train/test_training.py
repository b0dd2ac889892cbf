"""All of training that needs no TensorFlow, and one short run where it is installed."""

import importlib.util
import json

import cv2
import numpy as np
import pytest

from companion.base.errors import InputError
from tools.cli.main import main
from tools.train.anchors import CODE_SCALES, Anchors
from tools.train.batches import Sample, varied
from tools.train.examples import Truth
from tools.train.formats import read_examples
from tools.train.precision import average_precision

VOC = """<?xml version="1.0" encoding="{encoding}"?>
<annotation><filename>C:\\photos\\Yard.JPG</filename>
<size><width>200</width><height>100</height></size>
<object><name> Räumer </name><difficult>0</difficult>
<bndbox><xmin>21</xmin><ymin>11</ymin><xmax>100.0</xmax><ymax>50</ymax></bndbox></object>
</annotation>"""
COCO = {
    "images": [{"id": 7, "file_name": "train/yard.jpg", "width": 200, "height": 100}],
    "categories": [{"id": 3, "name": "räumer"}],
    "annotations": [{"image_id": 7, "category_id": 3, "bbox": [20, 10, 80, 40]}],
}
HAS_TENSORFLOW = importlib.util.find_spec("tensorflow") is not None


def truth(*edges, doubtful=()):
    marks = np.isin(np.arange(len(edges)), doubtful)
    return Truth(np.array(edges, float).reshape(-1, 4), np.zeros(len(edges), int), marks)


@pytest.fixture
def folder(tmp_path):
    for name in ("JPEGImages", "Annotations"):
        (tmp_path / name).mkdir()
    cv2.imwrite(str(tmp_path / "JPEGImages" / "yard.jpg"), np.zeros((50, 100, 3), np.uint8))
    return tmp_path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("name", ["yard.xml", "labels.JSON"])
def test_coco_and_voc_give_the_same_box_even_on_a_shrunken_image(folder, name, encoding):
    text = VOC.format(encoding=encoding) if "xml" in name else json.dumps(COCO, ensure_ascii=False)
    (path := folder / "Annotations" / name).write_text(text, encoding=encoding)
    for data in (folder, path):
        (example,) = read_examples(data)
        assert Sample.load(example, ["räumer"], (64, 64)).truth.edges.tolist() == [
            [0.1, 0.1, 0.5, 0.5]
        ]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.json", json.dumps(COCO)[:50], r"a\.json: not valid COCO"),
        ("a.json", json.dumps({**COCO, "categories": []}), "category '3' is absent"),
        ("a.json", json.dumps(COCO).replace("yard", "shed"), r"names the image 'train/shed\.jpg'"),
        ("a.json", json.dumps({**COCO, "images": [{}] * 20_001}), "the limit is 20,000"),
        ("a.xml", VOC.replace("<xmin>21</xmin>", ""), "an object has no <xmin>"),
        ("a.txt", "0 0.3 0.3 0.4 0.4", "has no boxes in COCO"),
    ],
)
def test_bad_labels_are_named(folder, name, text, cause):
    (folder / name).write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        read_examples(folder)


def test_every_box_is_some_anchor_s_job_and_decodes_to_itself():
    anchors, edges = Anchors(224, 128), [(0.1, 0.2, 0.12, 0.6), (0.3, 0.1, 0.95, 0.9)]
    targets = anchors.targets(truth(*edges))
    codes, at = targets[targets[:, 4] > 0, :4] / CODE_SCALES, anchors.centres[targets[:, 4] > 0]
    middle, half = at[:, :2] + codes[:, :2] * at[:, 2:], np.exp(codes[:, 2:]) * at[:, 2:] / 2
    decoded = np.hstack([middle - half, middle + half])[:, (1, 0, 3, 2)]
    assert np.unique(decoded.round(4), axis=0) == pytest.approx(np.array(edges))
    assert set(anchors.targets(truth(edges[1], doubtful=[0]))[:, 4]) == {-1, 0}


def test_boxes_move_with_the_picture():
    image, rng = np.zeros((100, 200, 3), np.uint8), np.random.default_rng(0)
    image[30:60, 50:90, 0] = 255
    for _ in range(10):
        sample = varied(Sample(image, truth((0.25, 0.3, 0.45, 0.6))), rng)
        rows, columns = np.nonzero(sample.image[:, :, 0].astype(int) - sample.image[:, :, 1] > 100)
        seen = (columns.min(), rows.min(), columns.max() + 1, rows.max() + 1)
        assert sample.truth.edges[0] * (200, 100, 200, 100) == pytest.approx(seen, abs=1)


def test_average_precision_counts_misses_doubles_and_false_boxes_but_not_doubtful_ones():
    a, b, c, d = ((x, 0, x + 0.1, 0.1) for x in (0, 0.2, 0.4, 0.6))
    found = np.array([(*a, 0.9, 0), (*d, 0.85, 0), (*a, 0.8, 0), (*b, 0.7, 0), (*c, 0.6, 1)])
    score = average_precision([found], [truth(a, b, c, d, doubtful=[3])], 0)
    assert score == pytest.approx((1 + 2 / 3) / 3)


@pytest.fixture(scope="module")
def rendered(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rendered")
    assert main(["dataset", str(folder), "--images", "12"]) == 0
    return folder


def test_a_rendered_data_set_reads_back_and_nothing_is_written_over(rendered, capsys):
    assert len(read_examples(rendered)) == 12
    assert main(["dataset", str(rendered)]) == 2
    assert main(["train", str(rendered), "--out", str(rendered / "annotations.json")]) == 2
    assert "exists already" in capsys.readouterr().err


@pytest.mark.skipif(HAS_TENSORFLOW, reason="TensorFlow is installed")
def test_without_tensorflow_it_says_how_to_get_it(rendered, tmp_path, capsys):
    assert main(["train", str(rendered), "--out", str(tmp_path / "a.tflite")]) == 2
    assert "uv sync --extra train" in capsys.readouterr().err


@pytest.mark.skipif(not HAS_TENSORFLOW, reason="needs the `train` extra")
def test_training_from_weights_exports_a_model_that_the_detector_takes(rendered, tmp_path, capsys):
    import keras

    from companion.settings.perception import DetectorSettings
    from tools.inputs.detector import load_detector

    weights, model = tmp_path / "body.weights.h5", tmp_path / "a.tflite"
    body = keras.applications.MobileNetV2((96, 96, 3), 0.35, include_top=False, weights=None)
    body.save_weights(weights)
    command = ["train", str(rendered), "--out", str(model), "--weights", str(weights), "--json"]
    assert main([*command, "--width", "0.5"]) == 2
    assert main([*command, "--steps", "3", "--size", "96x64"]) == 0
    assert json.loads(capsys.readouterr().out)["held_out_images"] == 2
    assert load_detector(DetectorSettings(model)).detect(np.zeros((90, 160, 3), np.uint8)) == ()


@pytest.mark.skipif(not HAS_TENSORFLOW, reason="needs the `train` extra")
@pytest.mark.parametrize("name", ["body.weights.h5", "as_published.h5"])
def test_every_number_of_the_backbone_comes_from_the_weights(tmp_path, name):
    import keras

    from tools.train.network import build_network

    body = keras.applications.MobileNetV2((96, 96, 3), 0.35, include_top=False, weights=None)
    rng = np.random.default_rng(0)
    body.set_weights([rng.random(one.shape) for one in body.get_weights()])
    (body.save_weights if "weights" in name else body.save)(tmp_path / name)
    network = build_network((128, 64), 1, 0.35, tmp_path / name)
    given = {one.path: one.numpy() for one in body.weights}
    loaded = [one for one in network.weights if one.path in given]
    assert {"Conv1/kernel", "block_13_expand_BN/moving_variance"} <= {one.path for one in loaded}
    assert all(np.array_equal(one.numpy(), given[one.path]) for one in loaded)
