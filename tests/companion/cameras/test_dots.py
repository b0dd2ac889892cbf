import cv2
import numpy as np
import pytest

from companion.base.frames import Intrinsics
from companion.cameras.dots import has_dots
from companion.cameras.raw import Converter, RawFrame

SHAPE = (480, 848)


def gravel(grain_px, shape=SHAPE, levels=25):
    noise = np.random.default_rng(1).normal(size=shape)
    rough = cv2.GaussianBlur(noise, (0, 0), grain_px)
    return np.clip(110 + levels * rough / rough.std(), 0, 255).astype(np.uint8)


@pytest.mark.parametrize("width", [480, 848, 1280])
def test_dots_are_found_in_every_mode_even_on_a_fifth_of_the_image(projected, width):
    ground, focal_px = gravel(6, (width * 9 // 16, width)), width / 2
    assert not has_dots(ground, focal_px)
    partly, near = ground.copy(), slice(len(ground) * 7 // 10, len(ground) * 9 // 10)
    partly[near] = projected(ground, focal_px)[near]
    assert has_dots(partly, focal_px)


@pytest.mark.parametrize("grain_px", [0.5, 1, 1.5, 3])
def test_gravel_is_not_taken_for_dots(grain_px):
    assert not has_dots(gravel(grain_px, levels=40), 425)


def test_sky_through_leaves_is_not_taken_for_dots():
    gaps = np.random.default_rng(2).random(SHAPE) < 0.008
    specks = cv2.GaussianBlur(gaps.astype(np.float32), (0, 0), 1.1)
    assert not has_dots(np.clip(30 + 900 * specks, 0, 255).astype(np.uint8), 425)


@pytest.mark.parametrize("name", ["d415_outdoor", "euroc_mh01", "d4xx_lab_floor"])
def test_real_scenes_are_clean_until_dots_are_added(real_data, projected, name):
    paths = sorted(real_data(f"recordings/{name}/rgb").iterdir())
    for path in paths[:: len(paths) // 4]:
        grey = cv2.resize(cv2.imread(str(path), 0), SHAPE[::-1], interpolation=cv2.INTER_AREA)
        assert not has_dots(grey, 425)
        assert has_dots(projected(grey), 425)


@pytest.mark.parametrize("has_colour", [True, False])
def test_no_dotted_image_is_passed_on_however_the_projector_alternates(projected, has_colour):
    clean = gravel(6, (144, 240))
    dotted, lens = projected(clean), Intrinsics(425, 425, 120, 72)
    lit = [False, False, True, False, True, True, False, False, True] + [False] * 35
    converter, depth = Converter(has_colour), np.zeros(clean.shape, np.uint16)
    passed = [
        converter.convert(RawFrame(k / 29.9, depth, 0.001, lens, dotted if on else clean)).infrared
        is not None
        for k, on in enumerate(lit)
    ]
    # With colour to fall back on, the odometry is spared a change of image at every frame.
    assert passed == ([True] * 2 + [False] * 36 + [True] * 6 if has_colour else [*np.invert(lit)])
