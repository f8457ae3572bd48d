"""Files to model and back. Every reader makes a `Draft`, and `assemble` turns that into a case."""
