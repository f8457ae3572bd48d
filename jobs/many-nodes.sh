#!/bin/bash
# One run on several nodes:  sbatch many-nodes.sh [CASE [RESULT]]
# RESULT must be on a file system that all nodes share. Give each rank a thousand cells or more.
#SBATCH --job-name=parflow
#SBATCH --nodes=2
#SBATCH --ntasks=64
#SBATCH --time=1:00:00
#SBATCH --signal=USR1@300
set -euo pipefail

# Load the cluster's MPI and Python here, unless the shell that submits has them loaded.

parflow=(parflow)
case_path=${1:-adan56}
result=${2:-result.h5}
options=()

export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 # a rank is one core
mpi=$("${parflow[@]}" doctor --srun-mpi)                         # pmi2 or pmix, to suit the MPI library
"${parflow[@]}" compile                                           # once, before the ranks start

# Ranks with near numbers own near vessels, so they are placed in blocks.
srun --mpi="$mpi" --cpu-bind=cores --kill-on-bad-exit --distribution=block:block \
    "${parflow[@]}" run "$case_path" -o "$result" --resume "${options[@]}"
