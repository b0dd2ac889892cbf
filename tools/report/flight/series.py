"""Columns out of a log's messages."""

import numpy as np

from companion.base.arrays import Floats
from companion.log.mcap_file import FlightLog


def column(log: FlightLog, topic: str, field: str) -> Floats:
    """One field of a topic, with a row for each message; an absent value is NaN."""
    return np.array([message.get(field) for message in log.topics.get(topic, [])], float)


def lengths(vectors: Floats) -> Floats:
    """The length of each row of x, y and z."""
    return np.asarray(np.linalg.norm(vectors.reshape(-1, 3), axis=1))


def duration_s(log: FlightLog) -> float:
    """The time of the log's last message, and at least 1 s."""
    return max([float(messages[-1]["time_s"]) for messages in log.topics.values()] + [1.0])
