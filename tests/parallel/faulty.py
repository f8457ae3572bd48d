"""The command line, with a fault on one rank:  faulty.py FAULT RANK PLACE CALL ARGUMENTS...

The fault happens as that rank enters the function PLACE for the CALL-th time.
"""

import os
import resource
import shutil
import signal
import sys
from contextlib import contextmanager
from itertools import count

import numpy as np

from parflow.cli.main import main
from parflow.parallel import storage
from parflow.parallel.launch import launched
from parflow.parallel.library import mpi
from parflow.run import simulation
from parflow.solver.integrator import Integrator

PLACES = {"advance": Integrator, "_close_cycle": Integrator, "_lay_out": storage, "_slab": storage, "_publish": storage}


def spoil(run, quantity, value):
    states = run.mesh.cell_states
    states[len(states) // 2, quantity] = value
    run.mesh.cell_states = states


def cause(fault, run):
    if fault.startswith("SIG"):
        os.kill(os.getpid(), signal.Signals[fault])
    elif fault == "full-disk":
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
    elif fault.startswith("fill-"):  # the folder "small", but for so many bytes
        with open("small/filler", "wb") as filler:
            filler.write(bytes(shutil.disk_usage("small").free - int(fault.removeprefix("fill-"))))
    elif fault == "nan":
        spoil(run, 2, np.nan)
    elif fault == "negative-area":
        spoil(run, 0, -1e-5)
    else:
        raise ZeroDivisionError("a bug")


def miswire(fault):
    connect = simulation.connect

    @contextmanager
    def faulty(team, channels):
        if fault == "short-receive":
            channels[0].received[:] = [one._replace(values=one.values[:-1]) for one in channels[0].received]
        with connect(team, channels) as wires:
            wrong = {"max_operation": mpi()._handleof(mpi().OP_NULL)} if fault == "bad-reduction" else {}
            yield wires._replace(**wrong)

    simulation.connect = faulty


def install(fault, place, call):
    if place == "connect":
        miswire(fault)
        return
    original, calls = getattr(PLACES[place], place), count(1)

    def faulty(*arguments):
        if next(calls) == call:
            cause(fault, arguments[0])
        return original(*arguments)

    setattr(PLACES[place], place, faulty)


if __name__ == "__main__":
    fault, rank, place, call, *arguments = sys.argv[1:]
    if launched()[1] == int(rank):
        install(fault, place, int(call))
    sys.exit(main(arguments))
