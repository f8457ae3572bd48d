"""Lays a rank's cells out in blocks."""

import numpy as np

from parflow.kernels.layout import BLOCK, GHOSTS, OWN_SLOTS, SLOTS, allocate
from parflow.kernels.tube_law import ARTERY
from parflow.model.columns import counting, either, starts_of
from parflow.model.rheology import friction_of
from parflow.model.wall import wall_at
from parflow.simd.lanes import LANES
from parflow.solver.part import Part


class Cells:
    """Where each own cell is. Arrays are per cell, vessel after vessel."""

    def __init__(self, part: Part) -> None:
        self.counts, self.first = part.cells, starts_of(part.cells)
        self.vessel, self.within = counting(part.cells)
        m, n = (exponent[: part.owned] for exponent in part.case.vessels.exponents())
        # Each run of vessels with one tube law starts a new block.
        run_starts = np.flatnonzero((np.diff(m, prepend=np.nan) != 0) | (np.diff(n, prepend=np.nan) != 0))
        run_cells = np.diff(np.r_[self.first[run_starts], len(self.vessel)])
        run_blocks = -(-run_cells // OWN_SLOTS)
        run, place = counting(run_cells)
        self.slot = (starts_of(run_blocks)[run] + place // OWN_SLOTS) * SLOTS + GHOSTS + place % OWN_SLOTS
        self.block_m, self.block_n = (np.repeat(exponent[run_starts], run_blocks) for exponent in (m, n))

    @property
    def x(self) -> np.ndarray:
        """Centres, as fractions of the vessel's length."""
        return (self.within + 0.5) / self.counts[self.vessel]

    def end_slots(self) -> np.ndarray:
        """The slot of the cell at each own end (2 * vessel + side)."""
        return self.slot[np.stack([self.first, self.first + self.counts - 1], axis=1).ravel()]

    def spread(self, values: np.ndarray, padding: float) -> np.ndarray:
        """[block, slot] of per-cell values, with ghosts filled and unused slots padded."""
        table = np.full((len(self.block_m), SLOTS), padding, values.dtype)
        table.reshape(-1)[self.slot] = values
        table[1:, :GHOSTS] = table[:-1, OWN_SLOTS : OWN_SLOTS + GHOSTS]
        table[:-1, -GHOSTS:] = table[1:, GHOSTS : 2 * GHOSTS]
        return table


def _at_upper_face(values: np.ndarray) -> np.ndarray:
    return 0.5 * (values + np.r_[values[1:], values[-1:]])


def build_blocks(part: Part, cells: Cells) -> np.ndarray:
    """Blocks without their state. Padding is a cell that is cut off from all others."""
    case, blocks = part.case, allocate(len(cells.block_m), BLOCK)
    wall = wall_at(case, cells.vessel, cells.x)
    blocks["m"], blocks["n"] = cells.block_m, cells.block_n
    own = np.bincount(cells.slot // SLOTS, minlength=len(blocks))
    blocks["used_slots"] = LANES * -(-(own + 2 * GHOSTS) // LANES)
    blocks["per_rest_area"] = cells.spread(1 / wall.rest_area, 1)
    blocks["face_per_rest_area"] = cells.spread(0.5 / _at_upper_face(wall.rest_area), 1)
    blocks["stiffness"] = cells.spread(wall.stiffness, 1)
    blocks["face_stiffness"] = cells.spread(0.5 * _at_upper_face(wall.stiffness) / case.blood.density, 1)
    of_arteries = (cells.block_m == ARTERY.m) & (cells.block_n == ARTERY.n)
    blocks["face_stiffness"][of_arteries] *= np.sqrt(blocks["face_per_rest_area"][of_arteries])
    blocks["relaxed_stiffness"] = cells.spread(wall.relaxed_stiffness, 0)
    for name, values in ("p_ext", wall.p_ext), ("tau", wall.tau), ("friction", friction_of(case)[cells.vessel]):
        table = cells.spread(values, np.nan)
        blocks["material"][name] = table = either(table, table[:, GHOSTS, None])
        blocks["material_stride"] |= (table != table[:, :1]).any(axis=1)
    blocks["per_dx"] = cells.spread((part.cells / case.vessels.length[: part.owned])[cells.vessel], 0)
    blocks["per_dx"][:, :GHOSTS] = blocks["per_dx"][:, -GHOSTS:] = 0  # ghosts neither move nor set the step
    blocks["state"]["area"] = 1

    blocks["is_first"][:, :SLOTS], blocks["is_first"][:, SLOTS] = cells.spread(-1 * (cells.within == 0), -1), -1
    blocks["is_long"] = cells.spread(-1 * (part.cells[cells.vessel] > 3), 0)
    return blocks
