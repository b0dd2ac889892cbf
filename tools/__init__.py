"""Everything that runs on the ground: command line, simulator, bench, reports, benchmarks."""

import sys

if sys.implementation.name != "micropython":  # which imports the fake boards from this package
    import companion  # noqa: F401 - it forwards the old names in this package too
