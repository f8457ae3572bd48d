#!/bin/bash
# The same case on more and more ranks:  sbatch strong-scaling.sh [CASE [FOLDER]]
# FOLDER gets the results, scaling.json and scaling.png.
#SBATCH --job-name=parflow
#SBATCH --ntasks=2
#SBATCH --time=1:00:00
#SBATCH --exclusive
set -euo pipefail

# Load the cluster's MPI and Python here, unless the shell that submits has them loaded.

parflow=(parflow)
case_path=${1:-adan56}
result=${2:-strong-scaling}
options=()

export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 # a rank is one core
mpi=$("${parflow[@]}" doctor --srun-mpi)                         # pmi2 or pmix, to suit the MPI library
"${parflow[@]}" compile                                           # once, before the ranks start

# 1, 2, 4, ... ranks, and all of them; each time on as few nodes as hold them.
nodes=${SLURM_JOB_NUM_NODES:-1}
counts=()
for ((ranks = 1; ranks < SLURM_NTASKS; ranks *= 2)); do counts+=("$ranks"); done
"${parflow[@]}" scaling "$case_path" -o "$result" --ranks "${counts[@]}" "$SLURM_NTASKS" \
    --ranks-per-node "${SLURM_NTASKS_PER_NODE:-$(((SLURM_NTASKS + nodes - 1) / nodes))}" \
    --launcher "srun --mpi=$mpi --cpu-bind=cores --kill-on-bad-exit --nodes={nodes} --ntasks={ranks}" "${options[@]}"
