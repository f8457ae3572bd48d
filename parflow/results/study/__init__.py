"""The file of a study: writing, reading, statistics and plots."""
