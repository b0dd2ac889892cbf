"""Coverage-guided fuzzing of what reads bytes from outside. `python -m fuzz --help` says how.

Each target has `seeds()`, and `check(data)`, which raises if the reader misbehaves on `data`.
"""

# Each target, and the modules whose coverage guides it.
TARGETS = {
    "host_frames": ["companion.link"],
    "board_frames": [
        "protocol.frames",
        "protocol.stuffing",
        "mcu_firmware.listener",
        "mcu_firmware.requests",
        "mcu_firmware.segments",
        "mcu_firmware.kernels.limits",
    ],
    "radio": ["mcu_firmware.drivers.crsf"],
    "count_log": ["tools.bench", "tools.inputs"],
}
