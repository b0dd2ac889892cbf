"""`benchmark pipeline`: `gammahound run` in real time, on a flight rendered beforehand."""
