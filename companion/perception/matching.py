"""The paper's target position: the mean of the features that match from one box to the next."""

from dataclasses import dataclass

import cv2
import numpy as np

from companion.base.arrays import Floats, Singles
from companion.base.frames import Box, Image, Sighting, View
from companion.perception.registration import Registration

_SIDE = 96  # each box is scaled to this
_RATIO = 0.75
_RANSAC_PX = 3.0
_LEAST_INLIERS = 4
_NEAREST_M = 0.2
_KD_TREES = {"algorithm": 1, "trees": 2}


@dataclass(frozen=True)
class _Described:
    """A box's SIFT features. `places` are within the scaled box, and `pixels` within the frame."""

    places: Singles
    pixels: Floats
    descriptors: Singles


class FeatureLocator:
    """Refines sightings by the SIFT features that match those of the last frame's boxes."""

    def __init__(self, vehicle_radius_m: float) -> None:
        self._radius_m = vehicle_radius_m
        self._sift = cv2.SIFT_create()
        self._before: list[_Described] = []

    def refine(
        self,
        view: View,
        colour: Image,
        found: dict[Box, Sighting],
        registration: Registration | None = None,
    ) -> list[Sighting]:
        """A sighting for each box of the colour image; with too few matches, the one that it had.

        Without a `registration` the colour is aligned with the depth.
        """
        described = {box: self._describe(colour, box) for box in found}
        sightings = []
        for box, now in described.items():
            matches = [] if now is None else [_inliers(before, now) for before in self._before]
            pixels = max(matches, key=len, default=np.empty((0, 2)))
            if registration is not None:
                centre_m = float((found[box].position - view.origin) @ view.rotation[:, 0])
                pixels = registration.pixels(pixels, max(centre_m - self._radius_m, _NEAREST_M))
            sightings.append(self._placed(view, pixels, found[box]))
        self._before = [one for one in described.values() if one is not None]
        return sightings

    def _describe(self, colour: Image, box: Box) -> _Described | None:
        left, top = max(round(box.left), 0), max(round(box.top), 0)
        crop = colour[top : round(box.bottom) + 1, left : round(box.right) + 1]
        grey = cv2.resize(cv2.cvtColor(crop, cv2.COLOR_RGB2GRAY), (_SIDE, _SIDE))
        points, descriptors = self._sift.detectAndCompute(grey, None)
        if len(points) < _LEAST_INLIERS:
            return None
        places = np.array([point.pt for point in points], np.float32)
        pixels = (places + 0.5) * crop.shape[1::-1] / _SIDE - 0.5 + (left, top)
        return _Described(places, pixels, descriptors)

    def _placed(self, view: View, pixels: Floats, rough: Sighting) -> Sighting:
        """The vehicle's centre from its matched pixels, or `rough` if too few are on it.

        Features on a trunk before the vehicle, or on the ground behind it, are left out.
        """
        inside = (pixels > -0.5) & (pixels < np.subtract(view.depth_m.shape[::-1], 0.5))
        pixels = pixels[inside.all(axis=1)]
        depths_m = view.depth_m[tuple(pixels.round().astype(int).T[::-1])]
        points = [view.point(x, y, z) for (x, y), z in zip(pixels, depths_m, strict=True) if z > 0]
        reach_m = 2 * self._radius_m + 2 * rough.sigma_m
        points = [point for point in points if np.linalg.norm(point - rough.position) < reach_m]
        if len(points) < _LEAST_INLIERS:
            return rough
        surface = np.mean(points, axis=0)
        outward = (surface - view.origin) * (1, 1, 0)
        return Sighting(surface + outward * self._radius_m / np.linalg.norm(outward), rough.sigma_m)


def _inliers(before: _Described, now: _Described) -> Floats:
    """The pixels that pass Lowe's ratio test and agree on one motion."""
    cv2.setRNGSeed(0)  # FLANN's trees are random
    pairs = cv2.FlannBasedMatcher(_KD_TREES, {}).knnMatch(now.descriptors, before.descriptors, k=2)
    good = [(a.queryIdx, a.trainIdx) for a, b in pairs if a.distance < _RATIO * b.distance]
    if len(good) < _LEAST_INLIERS:
        return now.pixels[:0]
    here, there = np.array(good).T
    _, agree = cv2.estimateAffinePartial2D(
        before.places[there], now.places[here], method=cv2.RANSAC, ransacReprojThreshold=_RANSAC_PX
    )
    return np.asarray(now.pixels[here[agree.ravel() > 0]])
