"""Stand-off following: from the vehicle's track to how the aircraft should move."""

import math

import numpy as np

from companion.base.arrays import Floats
from companion.planning.keep_out import disc
from companion.planning.planner import (
    LOOK_AHEAD_S,
    Aim,
    Pace,
    Vehicle,
    ground_direction,
    ground_distance,
)
from companion.planning.segment import Segment, wrapped
from companion.planning.stand_off import Motion, at_worst, braking_in_view, braking_needed, holding
from companion.planning.yaw import bearing
from companion.settings.planning import FollowSettings
from companion.tracking.track import Track

# A segment that ends where the aircraft should be in L seconds, and lasts 1.75 L, starts with
# no snap at the vehicle's speed.
_LEAD_S = 0.63
_DURATION_PER_LEAD = 1.75

# What is held beyond the stand-off: for the track's error, and to react in, by powers of its speed.
_TRACK_ERROR_M = 0.13
_CUSHION_M = (0.11, 0.13, 0.05)
# And more from a vehicle that has shown a wide range of speeds, forward and back.
_USUAL_RANGE_MPS = 1.65
_LIVELY_RANGE_MPS = 0.5
_LIVELY_M = 0.38
# One hairpin must not slow the rest of the survey. A vehicle that backs up does so again.
_FORGOTTEN_MPS2 = 0.01
_REMEMBERED_MPS = 0.15
# A bend turns speed across the line of sight into speed along it.
_ACROSS_S = 0.25
_USUAL_ACROSS_MPS = 0.35
_SETTLED_HITS = 20
# From this speed up, a hairpin ends in more closing than the view lets it brake for.
_FAST_MPS = 1.5
_FAST_S = 0.7
# The way back may be barred, so it gives way early to a vehicle that comes towards it.
_CREEPING_MPS = -0.1
_ONCOMING_S = 2.0
_MOST_FOR_ONCOMING_M = 1.0
_TAKEN_BACK_MPS = 0.15  # from a lively one, which may be shunting to and fro

_LEAST_URGENT_MPS2 = 1.05
_FORWARD_MPS2 = 2.2
_TRUSTED_S = 0.8  # how far ahead its velocity is believed

_MISSED_S = 0.28
_CHASE_S = 0.8  # later, it keeps clear of wherever the vehicle could be
_WAIT_S = 3.4  # by then, a vehicle that was coming nearer would be in sight
_PURSUE_S = 8.0
_SWEEP_S = 12.0
_BACKING_MPS = -0.3
_SEARCH_MPS = 3.0  # a lost vehicle may turn up close ahead, coming back


class Following:
    def __init__(self, settings: FollowSettings) -> None:
        self._settings = settings
        self._keep_m = settings.stand_off_m + _TRACK_ERROR_M
        self._search = 1.0
        self._backing = False
        self._fastest = self._fastest_back = self._learnt_s = 0.0
        self._given_m, self._given_s = 0.0, -math.inf

    def aim(self, track: Track | None, in_hand: Segment, start_s: float, farther_m: float) -> Aim:
        """`farther_m` is added to the distance that it would hold."""
        if track is None:
            return Aim(in_hand.end, search=self._search)
        unseen_s = start_s - track.seen_s
        state = in_hand.state_at(start_s)
        position, velocity = track.predict(min(start_s, track.seen_s + _PURSUE_S))
        watch = position + velocity * LOOK_AHEAD_S
        if unseen_s < _MISSED_S:
            self._learn(track, ground_direction(state[0], position))
        elif self._backing:  # it seldom backs up for long, so it is looked for where it was
            watch = track.state[0]
        if unseen_s > _WAIT_S:
            return self._look_for(watch, state[0], unseen_s)
        yaw = in_hand.yaw_at(start_s)[0]
        self._search = math.copysign(1, wrapped(bearing(state[0], watch) - yaw))
        if unseen_s > _CHASE_S:
            return self._keep_clear(track, state, unseen_s, watch)

        outward = ground_direction(state[0], position)
        own = _along(outward, state)
        expected = _along(outward, np.array([position, velocity, track.state[2]]))
        hardest = self._settings.vehicle_braking_mps2
        expected = expected._replace(acceleration=max(expected.acceleration, -hardest))
        hold_m = self._hold_m(velocity, expected.speed) + farther_m
        hold_m += self._give_way_m(track, outward, start_s)
        feared = expected if unseen_s < _MISSED_S else self._at_worst(track, outward, unseen_s)
        pace = self._pace(outward, own, holding(own, expected, hold_m), feared)
        vehicle = Vehicle(position, velocity, _LEAD_S, hold_m)
        ahead = vehicle.at(_LEAD_S)
        rest = ahead + ground_direction(ahead, state[0]) * hold_m
        ring = np.array([disc(position, velocity, self._keep_m, _TRUSTED_S)])
        least_s = _DURATION_PER_LEAD * _LEAD_S
        return Aim(rest, vehicle, watch, least_s=least_s, pace=pace, stand_off=ring)

    def _learn(self, track: Track, outward: Floats) -> None:
        receding = float(track.steady @ outward)
        self._backing = receding < _BACKING_MPS
        if track.hits > _SETTLED_HITS:
            self._fastest = max(self._fastest, math.hypot(*track.steady[:2]))
            faded = self._fastest_back - _FORGOTTEN_MPS2 * (track.seen_s - self._learnt_s)
            kept = min(self._fastest_back, _REMEMBERED_MPS)
            self._fastest_back = max(faded, kept, _BACKING_MPS - receding)
            self._learnt_s = track.seen_s

    def _liveliness(self) -> float:
        lively = (self._fastest + self._fastest_back - _USUAL_RANGE_MPS) / _LIVELY_RANGE_MPS
        return min(max(lively, 0.0), 1.0)

    def _give_way_m(self, track: Track, outward: Floats, time_s: float) -> float:
        oncoming = _CREEPING_MPS - float(track.steady @ outward)
        now_m = min(_ONCOMING_S * max(oncoming, 0.0), _MOST_FOR_ONCOMING_M)
        kept_m = self._given_m - _TAKEN_BACK_MPS * (time_s - self._given_s)
        self._given_m, self._given_s = max(now_m, kept_m), time_s
        return max(now_m, self._liveliness() * self._given_m)

    def _hold_m(self, velocity: Floats, receding: float) -> float:
        """Never so little that the place of rest is inside the stand-off of a braking vehicle."""
        speed = math.hypot(*velocity[:2])
        across = math.sqrt(max(speed**2 - receding**2, 0.0))
        cushion_m = _CUSHION_M[0] + speed * (_CUSHION_M[1] + speed * _CUSHION_M[2])
        lively = self._liveliness()
        across = max(across - (1 - lively) * _USUAL_ACROSS_MPS, 0.0)
        cushion_m += lively * _LIVELY_M + _ACROSS_S * across
        cushion_m += _FAST_S * max(receding - _FAST_MPS, 0.0)
        overrun_m = receding * (_LEAD_S - abs(receding) / (2 * self._settings.vehicle_braking_mps2))
        return self._keep_m + max(cushion_m, overrun_m - _TRACK_ERROR_M / 2)

    def _pace(self, outward: Floats, own: Motion, wanted: float, feared: Motion) -> Pace:
        """The view is given up only for the stand-off."""
        in_view = braking_in_view(own, feared, self._settings.height_m)
        wanted = min(max(wanted, -in_view), _FORWARD_MPS2)
        needed = braking_needed(own, feared, self._keep_m, self._settings.vehicle_reverse_mps)
        urgent = needed > _LEAST_URGENT_MPS2
        wanted = min(wanted, -needed) if urgent else wanted
        return Pace(float(outward[0]), float(outward[1]), wanted, min(wanted, -in_view), urgent)

    def _at_worst(self, track: Track, outward: Floats, unseen_s: float) -> Motion:
        braking, reverse = self._settings.vehicle_braking_mps2, self._settings.vehicle_reverse_mps
        seen = _along(outward, track.state)
        return at_worst(seen._replace(speed=max(seen.speed, -reverse)), unseen_s, braking, reverse)

    def _keep_clear(self, track: Track, state: Floats, unseen_s: float, watch: Floats) -> Aim:
        outward = ground_direction(state[0], track.state[0])
        own, feared = _along(outward, state), self._at_worst(track, outward, unseen_s)
        pace = self._pace(outward, own, holding(own, feared, self._keep_m + 0.1), feared)
        place = state[0] + outward * (feared.place_m - own.place_m + feared.speed * _LEAD_S)
        rest = place - outward * self._keep_m
        vehicle = Vehicle(place, np.zeros(3), 0.0, self._keep_m)
        ring = np.array([disc(place, np.zeros(3), self._keep_m, 0.0)])
        least_s = _DURATION_PER_LEAD * _LEAD_S
        return Aim(rest, vehicle, watch, least_s=least_s, pace=pace, stand_off=ring)

    def _look_for(self, expected: Floats, own: Floats, unseen_s: float) -> Aim:
        """Go to a stand-off from where it should be, watching that place; then sweep round."""
        hold_m = self._keep_m + 1.0
        rest = expected + ground_direction(expected, own) * hold_m
        there = ground_distance(own, expected) < hold_m + 0.7 and unseen_s > _WAIT_S + 1
        if there or unseen_s > _SWEEP_S:
            return Aim(rest, search=self._search, least_s=2.0)
        vehicle = Vehicle(expected, np.zeros(3), 0.0, hold_m)
        return Aim(rest, vehicle, expected, least_s=1.5, most_mps=_SEARCH_MPS)


def _along(outward: Floats, state: Floats) -> Motion:
    return Motion(*(state[:3] @ outward).tolist())
