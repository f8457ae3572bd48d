#!/bin/bash
# A run for each row of a table of parameters:  sbatch array.sh [CASE [FOLDER [TABLE]]]
# The table's headings are keys for --set; see parameters.csv. --array counts its rows.
# Gather the results with:  parflow report FOLDER --format csv
#SBATCH --job-name=parflow
#SBATCH --ntasks=1
#SBATCH --time=30
#SBATCH --signal=USR1@120
#SBATCH --array=1-3
set -euo pipefail

# Load the cluster's MPI and Python here, unless the shell that submits has them loaded.

parflow=(parflow)
case_path=${1:-adan56}
result=${2:-sweep}
table=${3:-parameters.csv}
options=()
# Slurm limits the size of an array. Past that, each task takes several rows.
rows=0
tasks=1000

export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 # a rank is one core
mpi=$("${parflow[@]}" doctor --srun-mpi)                         # pmi2 or pmix, to suit the MPI library
"${parflow[@]}" compile                                           # once, before the ranks start

status=0
for ((row = SLURM_ARRAY_TASK_ID; row <= rows || row == SLURM_ARRAY_TASK_ID; row += tasks)); do
    srun --mpi="$mpi" --cpu-bind=cores --kill-on-bad-exit "${parflow[@]}" run "$case_path" --resume \
        -o "$result/row-$row.h5" --sweep "$table" --row "$row" "${options[@]}" || status=$?
    if ((status == 3)); then break; fi
done
exit "$status"
