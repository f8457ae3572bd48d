"""From a case to a result: each rank's mesh, the time loop, sampling and checkpoints."""
