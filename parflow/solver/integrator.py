"""Drives the compiled loop from cycle to cycle."""

import math
import time
from collections.abc import Callable
from ctypes import c_double, c_int64, c_void_p

import numpy as np

from parflow.kernels.imex import PAPERS_FIRST_STAGE, SHORT_FIRST_STAGE
from parflow.kernels.layout import HEALTHY, Scheme
from parflow.kernels.reconstruction import LIMITERS, THIRD_ORDER
from parflow.model.approach import Approach
from parflow.parallel.compiled import Wires
from parflow.parallel.exchange import raise_any_failure
from parflow.parallel.team import Team
from parflow.simd.references import table_of
from parflow.simd.routines import call_from_python
from parflow.solver import start
from parflow.solver.clock import CLOCK, SLIVERS, needs_wariness
from parflow.solver.compilation import addresses_of
from parflow.solver.keepsakes import keepsakes_of
from parflow.solver.mesh import LocalMesh
from parflow.solver.periodicity import Periodicity, blood_volume
from parflow.solver.rank import Addresses, Rank
from parflow.solver.recording import Recording
from parflow.solver.routines import linked, needed_by
from parflow.solver.schedule import Schedule

FIRST_STEP = 0.02  # of the stable one: a sudden inflow may raise the speeds before they are measured
SMALLEST_STEP = 1e-4  # likewise
BURST_SECONDS = 0.1  # compiled code cannot see signals or show progress, so it returns this often


class Integrator:
    """One rank's run. Every method is collective."""

    def __init__(self, team: Team, mesh: LocalMesh, schedule: Schedule, approach: Approach) -> None:
        self.team, self.mesh, self.schedule, self.approach = team, mesh, schedule, approach
        run, density = mesh.part.case.run, mesh.part.case.blood.density
        lumped, circuits = mesh.part.lumped, mesh.circuits.kernel_view
        is_wary = bool(
            team.largest(any(needs_wariness(*case.vessels.exponents()) for case in (mesh.part.case, lumped.case)))
        )
        longest, limiter = float(lumped.division.longest_step), LIMITERS.index(run.limiter)
        first_stage = SHORT_FIRST_STAGE if limiter == THIRD_ORDER else PAPERS_FIRST_STAGE
        self.scheme = Scheme(
            float(density), float(run.cfl), limiter, int(run.gauss_points), first_stage, longest, is_wary
        )
        self.recording = Recording(mesh, schedule)
        self._clocks, self._routines = np.zeros(1, CLOCK), Addresses()
        self.clock = self._clocks[0]
        self._keepsakes = keepsakes_of(mesh.kernel_view, circuits, self._clocks, is_wary * min(team.size, 2))
        self.cycle, self.solve_seconds = 0, 0.0
        self.earlier_seconds = 0.0  # the part of solve_seconds before a resume
        self.finished = self.failed = False

        stable = run.cfl / max(team.largest(start.set_initial_state(mesh)), run.cfl / longest)
        mesh.circuits.level_rims(team)
        self.clock["dt"] = FIRST_STEP * stable if longest == math.inf else stable
        self.clock["smallest_dt"] = SMALLEST_STEP * stable
        self.clock["slivers"] = SLIVERS * team.largest(
            bool(lumped.case.vessels.is_rigid.any() or len(lumped.case.elements))
        )
        self._burst, self.burst_seconds = 1, 0.0
        self.stored_volume = start.stored_volume(mesh, team)
        self.periodicity = Periodicity(volume=blood_volume(mesh, team, approach))
        self.open_recorders()

    def open_recorders(self) -> None:
        self.recording.open_window(self.schedule.window(self.cycle))
        self.recording.open_cycle(self.cycle)

    def kernel_view(self, wires: Wires) -> Rank:
        mesh, recorders = self.mesh, tuple(self.recording.recorders.values())
        state = mesh.kernel_view, mesh.circuits.kernel_view, mesh.surroundings, mesh.halo, wires
        return Rank(*state, self.scheme, self._keepsakes, self._clocks, self._routines, recorders)

    def compile(self, wires: Wires, say: Callable[[str], None]) -> None:
        rank = self.kernel_view(wires)
        self._routines = linked(rank, addresses_of(self.team, rank, needed_by(rank), say))
        self._table = table_of(self.kernel_view(wires))

    def advance(self, wires: Wires) -> None:
        """Go on for about BURST_SECONDS. Where the bursts end has no effect on the result."""
        began, steps, stop = time.perf_counter(), self.clock["steps"], self.schedule.start_of(self.cycle + 1)
        self._burst = 1 if steps < self.clock["slivers"] else self._burst
        table, recorders = self._table, table_of(tuple(self.recording.recorders.values()))
        table[-len(recorders) :] = recorders
        call_from_python(self._routines.advance, c_void_p(table.ctypes.data), c_double(stop), c_int64(self._burst))
        raise_any_failure(wires)
        self.clock["waiting"] = wires.waiting[0]
        if steps < self.clock["slivers"]:  # their impulses are no part of the run
            self.recording.settle_first_sample()
            self.mesh.forget_choking()
        is_broken = self.clock["status"] != HEALTHY or (self.clock["time"] >= stop and len(self.mesh.broken_cells()))
        seconds = self.team.largest(math.inf if is_broken else time.perf_counter() - began)
        self.failed, self.burst_seconds = seconds == math.inf, seconds
        if not self.failed:
            per_step = seconds / max(1, self.clock["steps"] - steps)
            self._burst = max(1, min(8 * self._burst, int(BURST_SECONDS / per_step)))
            if self.clock["time"] >= stop:
                self._close_cycle()
        self.solve_seconds += time.perf_counter() - began

    def _close_cycle(self) -> None:
        schedule, cycle = self.schedule, self.cycle
        if cycle < schedule.whole_cycles:
            cycles, volume = self.recording.close_cycle(), blood_volume(self.mesh, self.team, self.approach)
            self.periodicity.judge(cycles, volume, schedule.period or 0.0, self.approach, self.team)
        is_periodic = schedule.tolerance is not None and self.periodicity.distance <= schedule.tolerance
        self.finished = cycle + 1 == schedule.cycles or (is_periodic and schedule.may_stop_after(cycle))
        if self.finished:
            return
        self.cycle += 1
        self.mesh.forget_choking()
        self.recording.open_cycle(self.cycle)
        if schedule.window(self.cycle).start == self.cycle:  # so never inside what is kept
            self.recording.open_window(schedule.window(self.cycle))
            if len(schedule.window(cycle)) == 1 and self.cycle <= start.CORRECTED_CYCLES:
                self._remove_drift()

    def _remove_drift(self) -> None:
        start.remove_drift(self.mesh, start.stored_volume(self.mesh, self.team) - self.stored_volume)
        self.mesh.circuits.level_rims(self.team)
        self.stored_volume = start.stored_volume(self.mesh, self.team)
        self.periodicity.volume = blood_volume(self.mesh, self.team, self.approach)

    def timings(self) -> dict[str, float]:
        """This rank's seconds since any resume. Cells and nodes share the working time as the profiled steps did."""
        clock = self.clock
        timed = clock["waiting"] + clock["sampling"] + clock["in_circuits"]
        working = max(0.0, self.solve_seconds - self.earlier_seconds - timed)
        in_cells = clock["profiled_cells"] / ((clock["profiled_cells"] + clock["profiled_nodes"]) or 1.0)
        return {
            "cells": working * in_cells,
            "nodes": working * (1 - in_cells),
            "circuits": clock["in_circuits"],
            "waiting": clock["waiting"],
            "output": clock["sampling"],
        }
