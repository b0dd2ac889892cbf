"""What a flight's log holds for other programs."""

import base64
import json

import cv2
import jsonschema
import numpy as np
import pytest
from mcap.reader import make_reader
from scipy.spatial.transform import Rotation

from companion.log import foxglove
from companion.log.mcap_file import read_flight_log
from tools.sim.d435 import depth_lens


def messages(path, topics):
    with path.open("rb") as file:
        for schema, _, message in make_reader(file).iter_messages(topics):
            yield schema, json.loads(message.data)


def test_the_header_holds_settings_versions_calibration_and_seed(camera_log):
    header = read_flight_log(camera_log).header
    assert (header["seed"], header["settings"]["sim"]["image"]) == (0, [192, 108])
    assert {"gammahound", "code", "model", "protocol", "python", "numpy"} <= set(header["versions"])
    assert header["calibration"]["camera_mount"]["position"][0] > 0
    assert header["calibration"]["tube"]["dead_time_s"] > 0


def test_poses_clouds_and_images_fit_their_well_known_schemas(camera_log):
    latest = {
        schema.name: (schema, fields) for schema, fields in messages(camera_log, foxglove.SCHEMAS)
    }
    assert set(latest) == {name for name, _ in foxglove.SCHEMAS.values()}
    for schema, fields in latest.values():
        jsonschema.validate(fields, json.loads(schema.data))


def test_no_schema_has_a_list_of_lists_which_foxglove_refuses(camera_log):
    with camera_log.open("rb") as file:
        schemas = make_reader(file).get_summary().schemas.values()
    assert len(schemas) > 15
    assert not any(b'"items": {"type": "array"' in schema.data for schema in schemas)


def test_the_cloud_projects_into_the_image_through_the_transform_and_the_calibration(camera_log):
    topics = read_flight_log(camera_log, skip=("/input",)).topics
    cloud, transform = topics[foxglove.CLOUD][5], topics[foxglove.TRANSFORM][5]
    lens, jpeg = topics[foxglove.CALIBRATION][0], topics[foxglove.IMAGE][0]["data"]
    image = cv2.imdecode(np.frombuffer(base64.b64decode(jpeg), np.uint8), cv2.IMREAD_COLOR)
    assert image.shape == (lens["height"], lens["width"], 3)
    points = np.frombuffer(base64.b64decode(cloud["data"]), "<f4").reshape(-1, 3)
    turn = Rotation.from_quat([transform["rotation"][axis] for axis in "xyzw"])
    optical = turn.inv().apply(points - [transform["translation"][axis] for axis in "xyz"])
    x, y, z = np.reshape(lens["K"], (3, 3)) @ optical.T
    assert z.min() > 0
    # The depth's view is wider than the colour image's, about the same centre.
    depth, (fx, _, cx, _, fy, cy, *_) = depth_lens(image.shape[:2]), lens["K"]
    half_width, half_height = cx * fx / depth.fx, cy * fy / depth.fy
    assert [(x / z).min() - cx, (x / z).max() - cx] == pytest.approx(
        [-half_width, half_width], abs=9
    )
    assert (y / z).max() - cy == pytest.approx(half_height, abs=6)  # the ground
