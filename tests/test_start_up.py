"""What a command imports decides how soon it answers, and which extras it needs."""

import subprocess
import sys
from pathlib import Path

LISTS_IMPORTS = """
import sys
from tools.cli.main import main
for line in sys.argv[1:]:
    assert main(line.split("|")) == 0
print(*{name.partition(".")[0] for name in sys.modules}, file=sys.stderr)
"""


def imported_by(*lines):
    command = [sys.executable, "-c", LISTS_IMPORTS, *lines]
    return set(subprocess.run(command, capture_output=True, text=True, check=True).stderr.split())


def test_help_imports_nothing_heavy():
    modules = imported_by("--help")
    assert "click" in modules
    assert not modules & {"numpy", "scipy", "numba", "cv2", "rich", "mcap"}


def test_the_bench_needs_no_camera_or_training_package():
    record = Path(__file__).parent / "formats" / "record-1.csv"
    helps = (
        f"bench|{name}|--help" for name in ("record", "deadtime", "calibrate", "detect", "plan")
    )
    modules = imported_by(f"bench|background|{record}", *helps)
    assert "scipy" in modules
    assert not modules & {"pyrealsense2", "tensorflow", "keras", "ai_edge_litert", "cv2"}


def test_flying_imports_nothing_from_the_simulator():
    code = (
        "import sys; from tools.cli import run;"
        "run.warm_up(run.load_config(None, ['mission.task=hover']));"
        "assert not [name for name in sys.modules if name.startswith(('tools.sim', 'mcu_'))]"
    )
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
