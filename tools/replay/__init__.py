"""`gammahound replay`: the real companion, run again on the inputs in a log."""
