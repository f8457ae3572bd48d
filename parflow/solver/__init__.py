"""One rank's mesh and its time loop."""
