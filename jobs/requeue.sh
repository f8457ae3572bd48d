#!/bin/bash
# A run longer than the time limit:  sbatch requeue.sh [CASE [RESULT]]
# Five minutes before the limit Slurm signals the ranks. They write a checkpoint and exit with
# code 3, and the job puts itself back in the queue. After a node failure it resumes as well.
#SBATCH --job-name=parflow
#SBATCH --ntasks=2
#SBATCH --time=4:00:00
#SBATCH --signal=USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

# Load the cluster's MPI and Python here, unless the shell that submits has them loaded.

parflow=(parflow)
case_path=${1:-adan56}
result=${2:-result.h5}
options=()

export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 # a rank is one core
mpi=$("${parflow[@]}" doctor --srun-mpi)                         # pmi2 or pmix, to suit the MPI library
"${parflow[@]}" compile                                           # once, before the ranks start

log=$(mktemp)
status=0
srun --mpi="$mpi" --cpu-bind=cores --kill-on-bad-exit \
    "${parflow[@]}" run "$case_path" -o "$result" --resume "${options[@]}" 2>&1 | tee "$log" || status=$?
# If srun kills a rank that is slow to exit after the checkpoint, it reports that and not the 3.
if grep -q "^parflow: stopped on SIGUSR1" "$log"; then status=3; fi
rm "$log"
if ((status == 3)); then
    exec scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
