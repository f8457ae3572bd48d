"""The state that a run starts from, and the correction of a periodic start's slow drift."""

import numpy as np

from parflow.model.periodic import STATIONS, Estimate
from parflow.model.wall import Wall, initial_state
from parflow.parallel.team import Team
from parflow.solver.mesh import LocalMesh
from parflow.solver.nodes import end_wall

CORRECTED_CYCLES = 3
_RESOLUTION = 2.0**-48


def _estimated_state(estimate: Estimate, vessel: np.ndarray, x: np.ndarray, wall: Wall) -> np.ndarray:
    at = x * (len(STATIONS) - 1)
    left = np.minimum(at.astype(int), len(STATIONS) - 2)
    relaxed, flow, pressure = (
        table[vessel, left] + (at - left) * (table[vessel, left + 1] - table[vessel, left])
        for table in (estimate.relaxed_pressure, estimate.flow, estimate.pressure)
    )
    return np.stack([wall.area_at(relaxed), flow, pressure], axis=1)


def set_initial_state(mesh: LocalMesh) -> float:
    """Returns the largest (|u| + c) / dx."""
    part, ends, estimate = mesh.part, mesh.own_ends, mesh.part.estimate

    def state(vessel: np.ndarray, x: np.ndarray, wall: Wall) -> np.ndarray:
        return _estimated_state(estimate, vessel, x, wall) if estimate else initial_state(part.case, vessel, x, wall)

    mesh.end_states = at_ends = state(ends // 2, 1.0 * (ends % 2), end_wall(part, ends))
    mesh.capacitors = (estimate.capacitor.ravel() if estimate else at_ends[:, 2])[mesh.packing.outlet_end]
    wall = mesh.cell_wall()
    mesh.cell_states = states = state(mesh.cells.vessel, mesh.cells.x, wall)
    return float(mesh.rates(states, wall).max(initial=0))


def stored_volume(mesh: LocalMesh, estimate: Estimate, team: Team) -> float:
    """The mode-weighted volume of the whole network, summed in integers so that order is no matter."""
    in_cells = estimate.mode[mesh.cells.vessel] * mesh.cell_states[:, 0] * mesh.cell_widths
    in_capacitors = (
        estimate.capacitor_mode.ravel()[mesh.packing.outlet_end] * mesh.capacitors * mesh.part.case.outlets.circuit()[2]
    )
    quantum = _RESOLUTION * estimate.volume
    return quantum * team.total(int(np.rint(np.r_[in_cells, in_capacitors] / quantum).astype(np.int64).sum()))


def remove_drift(mesh: LocalMesh, estimate: Estimate, stored_in_a_cycle: float) -> None:
    """Jump to where the slowest mode is heading."""
    height = estimate.gain * stored_in_a_cycle

    def raised(states: np.ndarray, vessel: np.ndarray, wall: Wall) -> np.ndarray:
        (area, flow, pressure), rise = states.T, height * estimate.mode[vessel]
        return np.stack([wall.area_at(wall.relaxed_pressure(area) + rise), flow, pressure + rise], axis=1)

    mesh.cell_states = raised(mesh.cell_states, mesh.cells.vessel, mesh.cell_wall())
    mesh.end_states = raised(mesh.end_states, mesh.own_ends // 2, end_wall(mesh.part, mesh.own_ends))
    mesh.capacitors = mesh.capacitors + height * estimate.capacitor_mode.ravel()[mesh.packing.outlet_end]
