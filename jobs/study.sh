#!/bin/bash
# All members of a study as one job:  sbatch study.sh [STUDY.toml [STUDY.h5]]
# Two minutes before the time limit it stops with the finished members; submit it again to do the rest.
#SBATCH --job-name=parflow
#SBATCH --ntasks=2
#SBATCH --time=30
#SBATCH --signal=USR1@120
set -euo pipefail

# Load the cluster's MPI and Python here, unless the shell that submits has them loaded.

parflow=(parflow)
study=${1:-study.toml}
result=${2:-study.h5}
options=()

export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 # a rank is one core
mpi=$("${parflow[@]}" doctor --srun-mpi)                         # pmi2 or pmix, to suit the MPI library
"${parflow[@]}" compile                                           # once, before the ranks start

srun --mpi="$mpi" --cpu-bind=cores --kill-on-bad-exit "${parflow[@]}" study "$study" -o "$result" --resume "${options[@]}"
