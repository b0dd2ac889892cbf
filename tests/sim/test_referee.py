"""rotorpy, which this project did not write, judges the airframe and the controller."""

import numpy as np
import pytest
from rotorpy.vehicles.multirotor import Multirotor

from companion.base.rotations import matrix
from mcu_firmware.slots import FULL_THROTTLE
from tools.benchmarks.control_sortie import Sortie, reference_airframe
from tools.sim import rig as rig_module
from tools.sim.dynamics import ROTORS, Imperfections, fly, new_body
from tools.sim.firmware import LocalFirmware
from tools.sim.rig import TICK_S, Rig

FULL_RAD_S = 880.0
CALM = Imperfections(motor_spread=0.0, gust_mps=0.0)


class Referee:
    """Takes over from the state of `bodies`, with the same parameters."""

    def __init__(self, bodies):
        body = bodies[0]
        k_eta = body["motor_thrust_n"][0] / FULL_RAD_S**2
        arms = [np.array([x, y, 0]) * body["lever_m"] for x, y, _ in ROTORS]
        parameters = {
            "mass": body["mass_kg"],
            **dict(zip(("Ixx", "Iyy", "Izz"), body["inertia"], strict=True)),
            **dict.fromkeys(("Ixy", "Ixz", "Iyz"), 0.0),
            **dict.fromkeys(("c_Dx", "c_Dy", "c_Dz"), body["body_drag"]),
            "num_rotors": 4,
            "rotor_pos": dict(enumerate(arms)),
            "rotor_directions": np.array([spin for _, _, spin in ROTORS]),
            "rotor_speed_min": 0.0,
            "rotor_speed_max": 2 * FULL_RAD_S,
            "k_eta": k_eta,
            "k_m": k_eta * body["torque_per_thrust_m"],
            "k_d": body["rotor_drag"] / FULL_RAD_S,
            "k_z": body["inflow_drag"] / FULL_RAD_S,
            "tau_m": body["lag_s"],
        }
        self.state = {
            "x": body["position"].copy(),
            "v": body["velocity"].copy(),
            "q": np.roll(body["attitude"], -1),
            "w": body["rate"].copy(),
            "wind": body["wind"].copy(),
            "rotor_speeds": body["rotors"] * FULL_RAD_S,
        }
        self._model = Multirotor(parameters, self.state, "cmd_motor_speeds", aero=True)

    def step(self, wanted, dt):
        self.state = self._model.step(self.state, {"cmd_motor_speeds": wanted * FULL_RAD_S}, dt)

    def advance(self, bodies, throttles, normals, dt):
        """Stands in for the project's own dynamics. The battery stays as it was."""
        body, before = bodies[0], self.state["v"]
        self.step(throttles / FULL_THROTTLE * body["volts"] / body["nominal_v"], dt)
        body["position"], body["velocity"], body["rate"] = (self.state[key] for key in "xvw")
        body["attitude"] = np.roll(self.state["q"], 1)
        body["rotors"] = self.state["rotor_speeds"] / FULL_RAD_S
        felt = (self.state["v"] - before) / dt + (0, 0, 9.81)
        body["specific_force"] = felt @ matrix(body["attitude"])


def test_the_airframe_agrees_with_rotorpy_in_open_loop():
    body = new_body(reference_airframe(), CALM, np.random.default_rng(0))
    body["velocity"], body["wind"], body["rotors"] = (3, 0, 0), (0, 1.5, 0), 0.79
    referee = Referee(body)
    for t in np.arange(0, 1.5, TICK_S):
        wanted = 0.8 + 0.02 * np.cos(np.array([9, 11, 7, 13]) * t) + (0.012, 0.008, 0, 0)
        fly(body, wanted, TICK_S)
        referee.step(wanted, TICK_S)
    assert matrix(body["attitude"][0])[2, 2] < 0.99  # it has tilted, so the test has teeth
    assert body["position"][0] == pytest.approx(referee.state["x"], abs=0.01)
    assert body["velocity"][0] == pytest.approx(referee.state["v"], abs=0.015)
    assert body["attitude"][0] == pytest.approx(np.roll(referee.state["q"], 1), abs=0.002)
    assert body["rate"][0] == pytest.approx(referee.state["w"], abs=0.005)


def test_the_firmware_flies_rotorpy_along_a_slalom_at_3_m_per_s(monkeypatch):
    airframe = reference_airframe()
    rig = Rig(LocalFirmware, airframe, CALM, np.random.default_rng(0))
    sortie = Sortie(rig, airframe, pose_delay_s=0.03)
    sortie.take_off()
    monkeypatch.setattr(rig_module, "advance", Referee(rig.body).advance)
    errors_m, speeds = [], []

    def watch(time_s, segment):
        errors_m.append(np.linalg.norm(rig.position - segment.state_at(sortie.board_s)[0]))
        speeds.append(np.linalg.norm(rig.velocity))

    def velocity_at(time_s):
        heading = 0.6 * np.sin(1.5 * time_s)
        return 3.1 * np.array([np.cos(heading), np.sin(heading), 0])

    sortie.cruise(velocity_at, 6.0, watch)
    rms_m = np.sqrt(np.mean(np.square(errors_m)))
    print(f"RMS {rms_m:.3f} m at {np.mean(speeds[1000:]):.2f} m/s")
    assert np.mean(speeds[1000:]) >= 3.0
    assert rms_m < 0.10
