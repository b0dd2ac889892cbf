"""Notices what has gone wrong with the sensors, the link and the disk."""
