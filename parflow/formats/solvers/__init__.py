"""Other solvers' cases, a module each."""
