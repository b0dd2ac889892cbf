"""Everything that runs on the ground: command line, simulator, bench, reports, benchmarks."""

import companion  # noqa: F401 - it forwards the old names in this package too
