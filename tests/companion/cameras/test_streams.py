"""The choice of modes and the pairing of images, which need no library."""

import numpy as np
import pytest

from companion.base.errors import InputError
from companion.cameras.pairing import Exposure, Pairing
from companion.cameras.streams import Mode, Stream, choose, estimated_readout_s
from companion.settings.perception import CameraSettings

ALL = ("depth", "infrared", "colour")
USB_2_DEPTH = [(1280, 720, 6), (848, 480, 10), (640, 480, 30), (640, 480, 15), (640, 360, 30)]
USB_2_DEPTH += [(480, 270, 60), (480, 270, 30), (256, 144, 90)]
USB_2_COLOUR = [(1280, 720, 15), (640, 480, 30), (640, 480, 15), (424, 240, 60), (424, 240, 30)]


def chosen(depths, colours, wanted, slow_link):
    offer = {
        kind: {Mode(*mode): Stream(0, None, Mode(*mode)) for mode in modes}
        for kind, modes in zip(ALL, (depths, depths, colours), strict=True)
    }
    return [stream.mode for stream in choose(offer, Mode(*wanted), slow_link, "it").values()]


def test_usb_2_keeps_the_rate_and_the_wide_view_within_what_the_link_carries():
    modes = chosen(USB_2_DEPTH, USB_2_COLOUR, (848, 480, 30), slow_link=True)
    assert modes == [(640, 360, 30), (640, 360, 30), (424, 240, 30)]


def test_usb_3_gives_the_mode_asked_for_with_the_nearest_colour():
    depths, colours = [(848, 480, 30), (1280, 800, 30)], [(848, 480, 30), (1280, 720, 30)]
    assert chosen(depths, colours, (848, 480, 30), False) == [(848, 480, 30)] * 3
    assert chosen(depths, [(640, 360, 30), (640, 480, 30)], depths[0], False)[2] == (640, 360, 30)


def test_only_a_rolling_shutter_has_a_readout_time():
    models = ("D435", "D435I", "D415", "D455")
    found = [estimated_readout_s(f"Intel RealSense {model}", 30) for model in models]
    assert found == pytest.approx([0.03, 0.03, 0.03, 0])


@pytest.mark.parametrize("region", [(0.5, 0, 0.5, 1), (0, 0.9, 1, 0.2)])
def test_an_exposure_region_that_is_empty_is_refused(region):
    with pytest.raises(InputError, match=r"camera\.exposure_region is left, top, right and"):
        CameraSettings(exposure_region=region)


def paired(arrivals, wait_for_colour):
    pairing, groups = Pairing(ALL, 1.0, 3), []
    for kind, time_s in arrivals:
        pairing.add(kind, Exposure(time_s, None))
        while group := pairing.take(wait_for_colour):
            groups.append(tuple(one and one.time_s for one in group))
    return groups


def test_depth_waits_for_its_infrared_and_takes_the_colour_that_has_come():
    arrivals = [("depth", 1), ("infrared", 1), ("colour", 1.2), ("infrared", 2), ("depth", 2)]
    assert paired(arrivals, wait_for_colour=False) == [(1, 1, None), (2, 2, 1.2)]
    assert paired(arrivals, wait_for_colour=True) == [(1, 1, 1.2)]


def test_a_stream_that_stops_holds_depth_back_only_so_long():
    assert paired([("depth", k) for k in range(4)], True) == [(0, None, None), (1, None, None)]


@pytest.mark.parametrize("seed", range(10))
def test_with_losses_and_repeats_no_image_is_mismatched_or_given_twice(seed):
    rng = np.random.default_rng(seed)
    phase, sent = rng.uniform(-0.5, 0.5), []
    for kind, offset in zip(ALL, (0, 0, phase), strict=True):
        for k in np.repeat(np.arange(100), rng.choice(3, 100, p=(0.1, 0.8, 0.1))):
            sent.append((k + offset + rng.uniform(0, 0.9), kind, k + offset))
    groups = paired([arrival[1:] for arrival in sorted(sent)], bool(seed % 2))
    assert len(groups) > 75
    for depth_s, infrared_s, colour_s in groups:
        assert infrared_s in (None, depth_s)
        assert colour_s is None or -2 <= colour_s - depth_s <= 0.5
    for times_s in zip(*groups, strict=True):
        assert np.all(np.diff([time_s for time_s in times_s if time_s is not None]) > 0)
