# Open MPI and an h5py for parallel HDF5, with no compiler. Then, in this environment: pip install .
name: parflow
channels:
  - conda-forge
dependencies:
  - python=3.12
  - pip
  - openmpi
  - mpi4py>=4.1
  - h5py>=3.14=mpi_openmpi* # pip would replace an older one with the serial wheel
