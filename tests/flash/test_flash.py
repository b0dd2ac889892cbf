"""`flash` and `check` as a user runs them, through the real mpremote."""

import contextlib
import io
import json
import struct
from types import SimpleNamespace

import pytest

from companion.base.errors import InputError, JobError
from tests.flash.virtual_pico import VirtualPico, arm_image
from tests.release.check import assert_keys_kept
from tools.benchmarks.firmware import signals
from tools.cli.main import main
from tools.flash import discovery, handshake, procedure
from tools.flash.drive import Drive
from tools.flash.image import circuitpython_image
from tools.flash.install import install
from tools.flash.repl import Repl

BOOT_OUT = "Adafruit CircuitPython {} on 2026-09-01; Raspberry Pi Pico 2 with rp2350a\r\n"


@pytest.fixture
def run(capsys, monkeypatch):
    monkeypatch.setattr(procedure, "micropython_image", arm_image)
    monkeypatch.setattr(discovery.list_ports, "comports", list)
    monkeypatch.setattr(discovery, "_MOUNTS", ())

    def run(*arguments, typed=""):
        monkeypatch.setattr("sys.stdin", io.StringIO(typed))
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def circuitpy(tmp_path):
    (tmp_path / "boot_out.txt").write_text(BOOT_OUT.format("10.0.3"))
    return tmp_path


def uf2_file(path, family, blocks=3, kept=3):
    head = (0x0A324655, 0x9E5D5157, 0x2000, 0x10000000, 256)
    block = struct.Struct("<8I476xI")
    path.write_bytes(
        b"".join(block.pack(*head, k, blocks, family, 0x0AB16F30) for k in range(kept))
    )
    return path


def test_a_board_is_flashed_checked_interrupted_and_flashed_again(tmp_path, run, monkeypatch):
    with contextlib.closing(VirtualPico(tmp_path)) as board:
        (board.files / "main.py").write_text("print('my own')\n")
        status, out, said = run("flash", "--port", board.port, "--set", "esc=dshot600", "--json")
        assert status == 0, said
        assert_keys_kept("flash", json.loads(out))
        assert json.loads(out)["runtime_version"] == "1.26.0"
        assert all((board.files / n).read_bytes() == data for n, data in arm_image().items())
        assert [path.read_text() for path in board.files.glob("*.kept")] == ["print('my own')\n"]

        status, out, said = run("check", "--port", board.port, "--motors", typed="yes\n")
        assert status == 2 and "no motor was turned" in said and not board.esc_log.exists()
        answers = "Props  Off\nfr\nacw\nrl\nacw\nwhat?\nrr\nrr\nacw\n"
        status, out, said = run("check", "--port", board.port, "--motors", "--json", typed=answers)
        assert_keys_kept("check", json.loads(out))
        checks = json.loads(out)["checks"]
        results = [checks[name]["result"] for name in ("loop", "imu", "rc", "battery", "tube")]
        assert status == 1 and results == ["pass"] * 5 and "on USB" in checks["link"]["detail"]
        assert checks["loop"]["values"]["rate_hz"] == pytest.approx(1000, abs=1)
        assert [checks[f"motor {k}"]["result"] for k in "1234"] == ["pass", "pass", "fail", "fail"]
        logged = (map(int, line.split()) for line in board.esc_log.read_text().splitlines())
        throttles = [tuple(map(signals.dshot_throttle, signals.dshot_frames(*w))) for w in logged]
        assert list(dict.fromkeys(throttles)) == [
            (240, 0, 0, 0), (0, 240, 0, 0), (0, 0, 240, 0), (0, 0, 0, 240),
        ]  # fmt: skip
        assert board.boots == 2  # no byte 3 in all those frames has stopped it

        board.stall.touch()  # the host talks on, and is owed far more than the FIFO holds
        assert handshake.greet(board.port) is None
        board.stall.unlink()
        assert handshake.greet(board.port) is not None and board.boots == 2

        def half_of(repl, files, write=Repl.write):
            write(repl, dict(list(files.items())[:3]))
            raise KeyboardInterrupt

        with monkeypatch.context() as patch:
            patch.setattr(Repl, "write", half_of)
            assert run("flash", "--port", board.port)[0] == 130
        assert not (board.files / "main.py").exists()
        board.power_cycle()
        status, out, said = run("flash", "--port", board.port, "--set", "imu_axes=+y-x+z")
        assert status == 0, said
        stored = json.loads((board.files / "board.json").read_text())
        assert (stored["version"], stored["esc"], stored["imu_axes"]) == (1, "dshot600", "+y-x+z")


def test_a_byte_3_in_the_greeting_does_not_cancel_the_reset(tmp_path):
    with contextlib.closing(VirtualPico(tmp_path)) as board:  # which gets one in every pause
        Repl(board.port).reset()
        assert discovery.wait_for(lambda: board.boots == 2 or None, 10)


@pytest.mark.parametrize(
    ("implementation", "cause"),
    [
        ({"_machine": "Raspberry Pi Pico with RP2040"}, "is not a Pico 2"),
        ({"_machine": "Raspberry Pi Pico2 with RP2350-RISCV", "_mpy": 12038}, "not RISC-V"),
        ({"_mpy": 7686}, "cannot load ARM code in .mpy version 6.3"),
    ],
)
def test_a_board_that_cannot_run_the_firmware_is_left_alone(tmp_path, run, implementation, cause):
    with contextlib.closing(VirtualPico(tmp_path, **implementation)) as board:
        status, _, said = run("flash", "--port", board.port)
    assert status == 2 and cause in said and not list(board.files.iterdir())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "micropython.org/download/RPI_PICO2"),
        (["--runtime", "circuitpython"], "circuitpython.org/board/raspberry_pi_pico2"),
        (["--port", "/no/such/port"], "cannot open /no/such/port"),
        (["--set", "ecs=pwm"], "the nearest is 'esc'"),
        (["--set", "imu_axes=+x+y-z"], "a rotation"),
        (["--set", "flow_axes=+x+x"], "flow_axes"),
    ],
)
def test_bad_input_gets_one_line(run, arguments, cause):
    status, out, said = run("flash", *arguments)
    assert (status, out, said.count("\n")) == (2, "", 1) and cause in said


def test_only_a_whole_uf2_for_the_arm_cores_goes_on_a_blank_board(tmp_path, run):
    drive = tmp_path / "RP2350"
    drive.mkdir()
    good = uf2_file(tmp_path / "good.uf2", 0xE48BFF59)
    assert "hold BOOTSEL" in run("flash", "--uf2", good, "--drive", drive)[2]
    (drive / "INFO_UF2.TXT").write_text("UF2 Bootloader v1.0\nModel: Raspberry Pi RP2350\n")
    (tmp_path / "page.uf2").write_text("<html>" * 256)
    for path, cause in (
        (uf2_file(tmp_path / "riscv.uf2", 0xE48BFF5A), "another chip"),
        (uf2_file(tmp_path / "short.uf2", 0xE48BFF59, kept=2), "cut short"),
        (tmp_path / "page.uf2", "not a whole UF2"),
    ):
        status, _, said = run("flash", "--uf2", path, "--drive", drive)
        assert status == 2 and cause in said and not (drive / "runtime.uf2").exists()
    run("flash", "--uf2", good, "--drive", drive, "--wait", 1)
    assert (drive / "runtime.uf2").read_bytes() == good.read_bytes()


def test_the_circuitpy_drive_is_filled_and_silence_afterwards_is_a_failure(circuitpy, run):
    (circuitpy / "code.py").write_text("print('Hello World!')\n")
    (circuitpy / "mcu_firmware").mkdir()
    (circuitpy / "mcu_firmware" / "stale.py").write_text("")
    status, _, said = run("flash", "--runtime", "circuitpython", "--drive", circuitpy, "--wait", 1)
    assert status == 1 and "did not answer" in said
    assert all((circuitpy / n).read_bytes() == data for n, data in circuitpython_image().items())
    assert "data=True" in (circuitpy / "boot.py").read_text()
    assert "pico2_circuitpython" in (circuitpy / "code.py").read_text()
    assert len(list(circuitpy.glob("code.py.*.kept"))) == 1
    assert not (circuitpy / "mcu_firmware" / "stale.py").exists()


def test_an_airframe_goes_on_the_board_only_when_asked_for_and_stays_there(
    circuitpy, run, tmp_path
):
    def flashed(*arguments):
        drive = ("--runtime", "circuitpython", "--drive", circuitpy, "--wait", 1)
        said = run("flash", *drive, *arguments)[2]
        return json.loads((circuitpy / "board.json").read_text()).get("airframe"), said

    (config := tmp_path / "mine.toml").write_text("[airframe]\nmass_kg = 1.7\n")
    assert flashed()[0] is None
    assert flashed("--airframe", config)[0]["mass_kg"] == 1.7
    assert flashed("--set", "esc=pwm")[0]["mass_kg"] == 1.7
    config.write_text("[airframe]\nmass_kg = 3\n")
    stored, said = flashed("--airframe", config)
    assert stored["mass_kg"] == 1.7 and "at least 1.3 is needed" in said
    assert flashed("--default-settings")[0] is None


def test_an_old_circuitpython_or_another_drive_is_refused(circuitpy):
    (circuitpy / "boot_out.txt").write_text(BOOT_OUT.format("9.1.0"))
    with pytest.raises(InputError, match=r"9\.1\.0 is too old"):
        Drive(circuitpy).runtime_version()
    with pytest.raises(InputError, match="not the CIRCUITPY drive"):
        Drive(circuitpy.parent).runtime_version()


def test_a_file_that_arrives_damaged_keeps_the_firmware_off(tmp_path):
    class Lossy(Drive):
        def write(self, files):
            super().write({**files, "protocol/a.py": b"wrong"})

    with pytest.raises(JobError, match=r"protocol/a\.py did not arrive whole"):
        install(Lossy(tmp_path), {"protocol/a.py": b"right"}, {"code.py": b""}, {}, True, print)
    assert not (tmp_path / "code.py").exists()


@pytest.mark.parametrize("stored", [b"{", b"[]", b'{"version": 2}', b'{"version": 1, "esc": 5}'])
def test_settings_that_cannot_be_read_are_never_overwritten_unasked(tmp_path, stored):
    (tmp_path / "board.json").write_bytes(stored)
    with pytest.raises(InputError, match="--default-settings"):
        install(Drive(tmp_path), {}, {}, {}, True, print)
    assert (tmp_path / "board.json").read_bytes() == stored
    assert install(Drive(tmp_path), {}, {}, {}, False, print).esc == "dshot300"


def test_one_board_is_found_by_its_last_port_and_two_are_not_guessed_between(monkeypatch):
    def port(device, vid, serial_number):
        return SimpleNamespace(device=device, vid=vid, serial_number=serial_number, location=device)

    ports = [port("ACM2", 0x2E8A, "a"), port("ACM1", 0x2E8A, "a"), port("USB0", 0x0403, "b")]
    monkeypatch.setattr(discovery.list_ports, "comports", lambda: ports)
    assert discovery.serial_port() == "ACM2" and handshake.greet(None) is None
    ports.append(port("ACM3", 0x2E8A, "c"))
    with pytest.raises(InputError, match="several boards"):
        discovery.serial_port()
