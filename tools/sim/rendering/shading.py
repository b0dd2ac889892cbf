"""The colour of each pixel, from what it sees and how that is lit.

A band of rows goes through several short loops, most of which compile to vector code. Its `spots`
say where each pixel lies on which texture. Its colours are `paint[:3]` + texture × `paint[3:]`.
"""

import math

import numpy as np

from companion.base.arrays import Floats, Singles, compiled
from companion.base.frames import Image
from companion.perception.pooling import Lens
from tools.sim.raycast import NOBODY, Owners
from tools.sim.rendering.livery import livery
from tools.sim.rendering.textures import GRAIN, LITTER, SIZE, sample_all
from tools.sim.rendering.visibility import RANGE_M

_GROUND_TEXELS = 50.0  # a metre
_SURFACE_TEXELS = 110.0
_BARK_STRETCH = 0.45
_AMBIENT = 0.6
_BAND_ROWS = 6  # so that the arrays in between stay in the cache
# The share of a surface's colour that shows where its texture is 0, and what a 1 adds.
_WEATHERED, _PAINTED = (0.2, 1.5), (0.75, 0.5)


@compiled
def shade(
    depth: Singles,
    owners: Owners,
    lens: Lens,
    origin: Floats,
    r: Floats,
    posts: Floats,
    blocks: Floats,
    first_vehicle: int,
    colours: Floats,
    textures: Singles,
    ambience: Floats,
) -> Image:
    """The RGB image of a cast view. `colours` and `first_vehicle` go by owner.

    The rows of `ambience` are the ground's dark and light colours, the sky's, the direction of
    the sun, and the colour of the light.
    """
    (rows, columns), fx, sun = depth.shape, lens[0], ambience[3]
    image, band = np.empty(3 * depth.size, np.uint8), min(_BAND_ROWS, rows)
    count, boxes = band * columns, np.empty((len(blocks), 8))
    spots, paint = np.empty((4, count), np.float32), np.empty((6, count), np.float32)
    offsets, ranges = np.empty((3, count), np.float32), np.empty(count, np.float32)
    for index, block in enumerate(blocks):  # with the heading's cosine in its place, and its sine
        for part in range(7):
            boxes[index, part] = block[part]
        boxes[index, 4], boxes[index, 7] = math.cos(block[4]), math.sin(block[4])
    for start in range(0, rows, band):
        top = min(start, rows - band)
        seen = owners.reshape(-1)[top * columns :][:count]
        _reach(depth[top : top + band], top, lens, r, ranges, offsets)
        _ground(ranges, offsets, origin, ambience, spots, paint)
        _footprints(seen, ranges, len(posts), fx, origin[2], spots)
        _posts(seen, offsets, origin, sun, posts, colours, spots, paint)
        if seen.max() >= len(posts):
            _blocks(seen, offsets, origin, sun, boxes, first_vehicle, colours, spots, paint)
        _expose(ranges, sample_all(textures, spots), paint, ambience, image[3 * top * columns :])
    return image.reshape(rows, columns, 3)


@compiled
def _reach(
    depth: Singles, top: int, lens: Lens, r: Floats, ranges: Singles, offsets: Singles
) -> None:
    """Each pixel's depth, up to `RANGE_M`, and the way from the camera to what it sees."""
    (rows, columns), (fx, fy, cx, cy) = depth.shape, lens
    lefts = ((cx - np.arange(columns)) / fx).astype(np.float32)
    for row in range(rows):
        near = ranges[row * columns :]
        for column in range(columns):
            near[column] = min(depth[row, column], np.float32(RANGE_M))
        for axis in range(3):
            middle = np.float32(r[axis, 0] + r[axis, 2] * (cy - top - row) / fy)
            line, share = offsets[axis, row * columns :], np.float32(r[axis, 1])
            for column in range(columns):
                line[column] = near[column] * (middle + share * lefts[column])


@compiled
def _footprints(
    owners: Owners, ranges: Singles, posts: int, fx: float, height_m: float, spots: Singles
) -> None:
    ground, post = np.float32(_GROUND_TEXELS / fx), np.float32(_SURFACE_TEXELS / fx)
    block, grazing = np.float32(1.5) * post, np.float32(0.7 / height_m)
    for at in range(len(owners)):
        # Seen at a grazing angle, a pixel covers a long strip of ground.
        strip = ground * max(grazing * ranges[at], np.float32(1))
        solid = post if owners[at] < posts else block
        spots[0, at] = np.float32(LITTER) if owners[at] == NOBODY else np.float32(GRAIN)
        spots[3, at] = ranges[at] * (strip if owners[at] == NOBODY else solid)


@compiled
def _ground(
    ranges: Singles,
    offsets: Singles,
    origin: Floats,
    ambience: Floats,
    spots: Singles,
    paint: Singles,
) -> None:
    texels, bright = np.float32(_GROUND_TEXELS), _brightness(ambience[3, 2])
    for axis in range(2):
        start = np.float32(origin[axis] * _GROUND_TEXELS % SIZE)
        for column in range(len(ranges)):
            spots[1 + axis, column] = start + offsets[axis, column] * texels
    for channel in range(3):
        dark, light = ambience[0, channel] * bright, ambience[1, channel] * bright
        for column in range(len(ranges)):
            paint[channel, column], paint[3 + channel, column] = dark, light - dark


@compiled
def _posts(
    owners: Owners,
    offsets: Singles,
    origin: Floats,
    sun: Floats,
    posts: Floats,
    colours: Floats,
    spots: Singles,
    paint: Singles,
) -> None:
    ox, oy, oz, sun_x, sun_y = origin[0], origin[1], origin[2], sun[0], sun[1]
    tall = _SURFACE_TEXELS * _BARK_STRETCH
    for at in range(len(owners)):
        owner = np.uint32(owners[at])  # NOBODY becomes huge
        if owner >= len(posts):
            continue
        x, y = ox + offsets[0, at] - posts[owner, 0], oy + offsets[1, at] - posts[owner, 1]
        radius, around = posts[owner, 2], x / (abs(x) + abs(y)) + 1  # 0 to 2, with no arctangent
        around = math.copysign(around, y) * radius * (math.pi / 2 * _SURFACE_TEXELS)
        spots[1, at] = around + (37 * owner & SIZE - 1)
        spots[2, at] = (oz + offsets[2, at]) * tall + (91 * owner & SIZE - 1)
        bright = _brightness((x * sun_x + y * sun_y) / radius)
        for channel in range(3):
            lit = colours[owner, channel] * bright
            paint[channel, at], paint[3 + channel, at] = lit * _WEATHERED[0], lit * _WEATHERED[1]


@compiled
def _blocks(
    owners: Owners,
    offsets: Singles,
    origin: Floats,
    sun: Floats,
    boxes: Floats,
    first_vehicle: int,
    colours: Floats,
    spots: Singles,
    paint: Singles,
) -> None:
    first = len(colours) - len(boxes)
    for at in range(len(owners)):
        owner, b = owners[at], owners[at] - first
        if b < 0:
            continue
        dx, dy = origin[0] + offsets[0, at] - boxes[b, 0], origin[1] + offsets[1, at] - boxes[b, 1]
        cos, sin, z = boxes[b, 4], boxes[b, 7], origin[2] + offsets[2, at]
        along, across = cos * dx + sin * dy, cos * dy - sin * dx
        to_end, to_side = boxes[b, 2] - abs(along), boxes[b, 3] - abs(across)
        if min(boxes[b, 6] - z, z - boxes[b, 5]) < min(to_end, to_side):
            face, u, v, lit = 2, along, across, sun[2] if z < origin[2] else 0.0
        elif to_end < to_side:
            face, u, v, lit = 0, across, z, math.copysign(1, along) * (cos * sun[0] + sin * sun[1])
        else:
            face, u, v, lit = 1, along, z, math.copysign(1, across) * (cos * sun[1] - sin * sun[0])
        spots[1, at] = u * _SURFACE_TEXELS + (37 * owner & SIZE - 1)
        spots[2, at] = v * _SURFACE_TEXELS + 170 * face
        colour, finish = (colours[owner, 0], colours[owner, 1], colours[owner, 2]), _WEATHERED
        if owner >= first_vehicle:
            colour, finish = livery(face, along, across, z), _PAINTED
        for channel, share in enumerate(colour):
            value = share * _brightness(lit)
            paint[channel, at], paint[3 + channel, at] = value * finish[0], value * finish[1]


@compiled
def _brightness(towards_sun: float) -> float:
    return _AMBIENT + 0.55 * max(towards_sun, 0.0)


@compiled
def _expose(
    ranges: Singles, details: Singles, paint: Singles, ambience: Floats, pixels: Image
) -> None:
    """Write a band's pixels, with far things fading into the sky's colour. It spoils `paint`."""
    fading, white = np.float32(1 / RANGE_M**2), np.float32(255)
    for channel in range(3):
        sky, light = np.float32(ambience[2, channel]), np.float32(255 * ambience[4, channel])
        values, grains = paint[channel], paint[3 + channel]
        for column in range(len(ranges)):
            value = values[column] + details[column] * grains[column]
            value += ranges[column] * ranges[column] * fading * (sky - value)
            values[column] = min(value * light, white)
    for column in range(len(ranges)):
        for channel in range(3):
            pixels[3 * column + channel] = np.int32(paint[channel, column])
