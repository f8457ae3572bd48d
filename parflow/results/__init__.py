"""The result file: writing, reading, measures, export and plots."""
