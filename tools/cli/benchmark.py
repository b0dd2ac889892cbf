"""`gammahound benchmark NAME`: each benchmark's command is `tools.cli.benchmarks.<name>`."""

from tools.cli.lazy_group import LazyGroup

command = LazyGroup(
    "benchmark",
    "tools.cli.benchmarks",
    {
        "forest": "Flights to a goal through trees: collisions, arrivals and speed.",
        "follow": "Flights behind a vehicle: view, stand-off and time to a verdict.",
        "faults": "Flights with injected faults: responses, collisions and fly-aways.",
        "planner": "Time from a depth frame to a segment.",
        "detection": "False alarms and time to a verdict, by Monte Carlo.",
        "odometry": "Drift and consistency of the visual-inertial odometry.",
        "pipeline": "Rates and delays of `run` in real time, on frames rendered beforehand.",
        "control": "Position error in a slalom at 5 m/s.",
        "firmware": "Instructions, allocations and heap of the board's tick.",
        "log": "Memory, size and cost of the flight log over an hour.",
    },
    help="Measure speed, accuracy and error rates.",
)
