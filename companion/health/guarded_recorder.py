"""A log that cannot be written is no reason to stop flying."""

from collections.abc import Mapping
from typing import Any

from companion.log.journal import Recorder


class GuardedRecorder:
    """After one failed write it tries no more: what followed a torn record could not be read."""

    def __init__(self, recorder: Recorder) -> None:
        self.error = ""
        self._recorder = recorder

    def record(self, topic: str, time_s: float, fields: Mapping[str, Any]) -> None:
        if self.error:
            return
        try:
            self._recorder.record(topic, time_s, fields)
        except OSError as error:
            self.error = f"the log has stopped: {error.strerror or error}"
