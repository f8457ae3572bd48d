"""Measuring and using a machine: benchmarks, scaling, health checks and job scripts."""
