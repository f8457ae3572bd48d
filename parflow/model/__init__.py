"""What is simulated: network, walls, boundaries and settings. SI, one array per column."""
