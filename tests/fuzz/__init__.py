"""Coverage-guided fuzzing of what reads bytes from outside. `python -m tests.fuzz --help` says how.

Each target has `seeds()`, and `check(data)`, which raises if the reader misbehaves on `data`.
"""

# Each target, and the packages whose coverage guides it.
TARGETS = {
    "host_frames": ["companion"],
    "board_frames": ["mcu_firmware", "protocol"],
    "radio": ["mcu_firmware"],
    "count_log": ["tools"],
}
