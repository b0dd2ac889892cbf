import numpy as np
import pytest

from companion.base.frames import Box, View
from companion.perception.matching import FeatureLocator
from companion.perception.target import locate
from tools.sim.rendering.camera import RenderedCamera
from tools.sim.solids import Solids

CENTRE = (2.6, 0.0)
BOX = Box(135, 104, 184, 164)


@pytest.fixture
def sightings(settings):
    """By depth and by features, on the second of two frames, with a thin trunk before it."""
    trunk = Solids(np.array([[1.3, 0.06, 0.025, 12.0]]))
    camera = RenderedCamera(settings, (180, 320), trunk, np.random.default_rng(2))
    vehicle, here = (
        Solids(blocks=np.array([[*CENTRE, 0.3, 0.225, 0, 0, 0.5]])),
        np.array([0, 0, 0.7]),
    )

    def see(paint):
        locator = FeatureLocator(0.28)
        for time_s in (0.0, 0.07):
            frame = camera.shoot(time_s, here, np.array([1.0, 0, 0, 0]), np.zeros(3), vehicle).frame
            origin = here + settings.mount.position
            view = View(time_s, frame.depth_m, frame.intrinsics, origin, np.eye(3))
            rough = locate(view, BOX, 0.28, 0.0)
            (fine,) = locator.refine(view, paint(frame.colour), {BOX: rough})
        return rough, fine

    return see


def test_matched_features_place_the_vehicle_and_not_the_trunk_before_it(sightings):
    rough, fine = sightings(lambda colour: colour)
    assert fine is not rough
    assert fine.position[:2] == pytest.approx(CENTRE, abs=0.12)
    assert rough.position[:2] == pytest.approx(CENTRE, abs=0.12)


def test_a_vehicle_without_texture_falls_back_on_its_depth(sightings):
    rough, fine = sightings(lambda colour: np.full_like(colour, 128))
    assert fine is rough
