"""What the environment says of the launcher that started this process, if one did."""

import os

import psutil

# Size and rank as each launcher announces them.
_OF_MPI = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
)
_OF_SRUN = ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID")
_SET_BY_MPIRUN_ALONE = ("OMPI_COMM_WORLD_SIZE", "MPI_LOCALRANKID", "MV2_COMM_WORLD_SIZE", "PALS_RANKID")


def _only_inherits_a_step() -> bool:
    """In a shell from `srun --pty`, and in a job sent from one, srun's variables describe that shell."""
    if _OF_SRUN[0] not in os.environ or any(name in os.environ for name in _SET_BY_MPIRUN_ALONE):
        return False
    try:
        task = psutil.Process(int(os.environ["SLURM_TASK_PID"]))
        if task.pid == os.getpid():
            return False
        is_batch_script = any(word.endswith("/slurm_script") for word in task.cmdline()[:3])
        is_wrapper = task.parent().name().startswith("slurmstepd") and not task.terminal()
    except (KeyError, ValueError, AttributeError, psutil.Error):  # a container may hide the task
        is_batch_script = is_wrapper = False
    return is_batch_script or ("SLURM_PTY_PORT" in os.environ and not is_wrapper)


def launched() -> tuple[int, int]:
    """(size, rank)"""
    for size, rank in () if _only_inherits_a_step() else (*_OF_MPI, _OF_SRUN):
        if os.environ.get(size, "").isdigit() and os.environ.get(rank, "").isdigit():
            return int(os.environ[size]), int(os.environ[rank])
    return 1, 0


def under_launcher() -> bool:
    is_marked = any(name in os.environ for name in ("PMIX_RANK", "PMI_RANK", "PALS_RANKID"))
    return launched()[0] > 1 or (is_marked and not _only_inherits_a_step())


def is_a_spare_copy() -> bool:
    """Whether a first rank surely runs this very command too."""
    is_sure = any(size in os.environ for size, _ in _OF_MPI) or os.environ.get("SLURM_TASK_PID") == str(os.getpid())
    return is_sure and launched()[1] > 0
