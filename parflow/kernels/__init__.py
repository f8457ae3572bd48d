"""The numerical method, one file per idea of the paper. Knows nothing of files or MPI."""
