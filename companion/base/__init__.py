"""What every layer shares: frames, errors, rotations, workers and the compiler."""
