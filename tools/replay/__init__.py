"""`gammahound replay`: the real companion, run on a flight log or a camera recording."""
