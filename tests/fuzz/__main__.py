"""Runs one target under atheris."""

import argparse
import importlib
import sys
from pathlib import Path

import atheris

from tests.fuzz import TARGETS

# They run in every tick whatever arrives, and watching them only slows the search.
_UNWATCHED = [
    "protocol.crc",
    "mcu_firmware.speaker",
    *(f"mcu_firmware.kernels.{name}" for name in ("controller", "inertial", "mixer", "scalar")),
]


def main() -> None:
    parser = argparse.ArgumentParser("python -m tests.fuzz", description=__doc__)
    parser.add_argument("target", choices=TARGETS)
    parser.add_argument("--seconds", type=int, default=60)
    parser.add_argument("--out", type=Path, default="out/fuzz", help="for corpus and findings")
    options, for_libfuzzer = parser.parse_known_args()
    with atheris.instrument_imports(include=TARGETS[options.target], exclude=_UNWATCHED):
        target = importlib.import_module(f"tests.fuzz.{options.target}")
    corpus = options.out / options.target
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(target.seeds()):
        (corpus / f"seed-{number}").write_bytes(seed)
    flags = [f"-max_total_time={options.seconds}", f"-artifact_prefix={corpus}-", "-timeout=10"]
    atheris.Setup([sys.argv[0], *flags, *for_libfuzzer, str(corpus)], target.check)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
