"""The command line: thin commands over the rest. Each imports what it needs only when it runs."""
