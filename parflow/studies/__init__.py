"""Measuring speed, scaling studies and batch jobs."""
