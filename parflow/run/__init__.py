"""The job around the time loop: its plan, resources and checkpoints, stopping, and explaining a failure."""
