"""Says in plain words what a replay had to assume, where a flight would have known."""

import statistics
from collections import Counter
from collections.abc import Iterator

from companion.settings import Settings
from tools.bench.findings.finding import duration
from tools.replay.recording.counts import Tested
from tools.replay.recording.odometry import MOST_GAP_S
from tools.replay.recording.playback import Playback
from tools.replay.recording.scene import HELD_S


def of_the_frames(playback: Playback, settings: Settings) -> list[str]:
    """A sentence for each assumption about the motion, the ground and the images."""
    return [*_motion(playback), *_ground(playback, settings), *_images(playback, settings)]


def of_the_counts(playback: Playback, tested: Tested) -> str:
    """What was assumed in laying the count log beside the frames."""
    last, end_s = playback.last_ranged, playback.steps[-1].time_s
    if last is None:
        return "No vehicle was ranged, so no pulse counts. `bench detect` tests a log by itself."
    text = "The count log is taken to start with the first frame, from a tube beside the camera."
    if (beyond_s := tested.counts.log.data.live_s - end_s) > 0:
        text += (
            f" The last range, {last.range_m:.2f} m at {playback.label(last)}, is held for the "
            f"{duration(beyond_s)} of it that outlast the recording: the verdict stands only if "
            "the vehicle stayed there."
        )
    return text


def _motion(playback: Playback) -> Iterator[str]:
    steps, scenes = playback.steps, len(playback.grounds)
    repeated = f"held still for {HELD_S:g} s, so a false box or return in it counts as real"
    if len(steps) == 1:
        yield f"There is one frame, and so no odometry. It is {repeated}."
        return
    if playback.method is None:
        yield (
            f"The frames are taken as separate scenes, with no odometry: they are over "
            f"{MOST_GAP_S:g} s apart, or share no features. Each is {repeated}."
        )
        return
    if not playback.used_imu:
        yield "With no IMU, poses come from features and depth alone, not from the flight's filter."
    if scenes > 1:
        yield f"The tracks broke, so there are {scenes:,} scenes, each with a map of its own."
    if playback.held:
        yield f"The last frame of a scene shorter than {HELD_S:g} s is {repeated}."
    first_s = playback.path[0, 0]
    if first_s:
        yield f"The odometry started at {first_s:.2f} s; earlier frames are not mapped."
    if playback.used_imu and playback.lost_s:
        troubles = Counter(s.trouble for s in steps if s.trouble and s.time_s > first_s)
        yield f"The odometry was lost for {playback.lost_s:.2f} s: {'; '.join(troubles)}."


def _ground(playback: Playback, settings: Settings) -> Iterator[str]:
    found, scenes = [one for one in playback.grounds if one is not None], len(playback.grounds)
    planner = settings.planner
    if found:
        heights = _span([one.height_m for one in found], "{:.2f}")
        pitches = _span([one.pitch_deg for one in found], "{:.0f}")
        yield (
            "The ground is the lowest plane in a scene's first depth image. By it, the camera is "
            f"{heights} m high, and looks down by {pitches}°."
        )
        usual_m = statistics.median(one.height_m for one in found)
        if not planner.min_height_m <= usual_m <= planner.max_height_m:
            yield (
                f"The aircraft flies from {planner.min_height_m:g} to {planner.max_height_m:g} m "
                "high, so plans start at the nearer of those, where the camera saw little."
            )
    if len(found) < scenes:
        where = "the first frame" if scenes == 1 else f"{scenes - len(found)} of {scenes} scenes"
        level = "" if playback.used_imu else "level and "
        yield (
            f"No ground shows in {where}, so there the camera is taken as {level}"
            f"{settings.follow.height_m:g} m high."
        )


def _images(playback: Playback, settings: Settings) -> Iterator[str]:
    if not playback.has_colour:
        yield "There is no colour, so the detector did not run."
        return
    if not playback.has_colour_lens:
        yield "Colour is taken as aligned with depth. If it is not, a box may take a wrong range."
    if settings.detector.model is None:
        doubt = "" if playback.last_ranged is None else ", so in real images its vehicles are false"
        yield f"The built-in detector knows only the simulated vehicle{doubt}. Set detector.model."
    if playback.last_ranged is None and any(step.boxes for step in playback.steps):
        yield "The detector found boxes, but none lasted with the depth of a thing on the ground."


def _span(values: list[float], form: str) -> str:
    return " to ".join(dict.fromkeys(map(form.format, (min(values), max(values)))))
