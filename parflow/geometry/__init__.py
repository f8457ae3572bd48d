"""Centrelines and graphs to a case: a reader per format, then one path that cleans, reduces and completes them."""
