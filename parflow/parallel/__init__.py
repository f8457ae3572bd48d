"""Communication between ranks. The only importer of mpi4py; knows nothing of the physics."""
