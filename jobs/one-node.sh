#!/bin/bash
# One run on the cores of one node:  sbatch one-node.sh [CASE [RESULT]]
# Shortly before the time limit it stops at a checkpoint; submit it again to go on.
#SBATCH --job-name=parflow
#SBATCH --nodes=1
#SBATCH --ntasks=2
#SBATCH --time=30
#SBATCH --signal=USR1@120
set -euo pipefail

# Load the cluster's MPI and Python here, unless the shell that submits has them loaded.

parflow=(parflow)
case_path=${1:-adan56}
result=${2:-result.h5}
options=()

export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 # a rank is one core
mpi=$("${parflow[@]}" doctor --srun-mpi)                         # pmi2 or pmix, to suit the MPI library
"${parflow[@]}" compile                                           # once, before the ranks start

srun --mpi="$mpi" --cpu-bind=cores --kill-on-bad-exit "${parflow[@]}" run "$case_path" -o "$result" --resume "${options[@]}"
