"""The paper's accuracy test: a ring of two vessels in which A0, E0 and p_ext vary as sines."""

from functools import partial
from typing import Any

import numpy as np

from parflow.results.figures import panels, style
from parflow.results.tables import Row
from parflow.verification.findings import Findings, Options
from parflow.verification.tools import coarsened, final_state, order_of, run, snapshot_case, vessel

LENGTH = 0.2  # of each vessel; one period of the sines spans both
MESHES = (33, 99, 297, 891, 2673, 8019)
QUANTITIES = ("A", "q", "p")
# The paper's table 2: means and amplitudes of A0, p_ext and E0; h0, E_inf and tau; and t_end.
PARAMETERS = {
    "artery": ((400e-6, 40e-6), (10e3, 2e3), (2e6, 0.2e6), 1.5e-3, 1.6e6, 0.36e-3, 0.025),
    "vein": ((40e-6, 4e-6), (1.5e3, 0.3e3), (1.76e6, 0.1e6), 0.3e-3, 1.5e6, 0.06e-3, 0.1),
}
# The paper's table 3 (Piccioli et al. 2022): L1, L2 and Linf errors on the first five meshes.
PAPER = {
    (
        "artery",
        "A",
    ): "3.47e-8 6.03e-8 1.36e-7 3.75e-9 6.58e-9 1.48e-8 4.13e-10 7.25e-10 1.64e-9 4.52e-11 7.95e-11 1.80e-10 "
    "4.52e-12 7.94e-12 1.80e-11",
    (
        "artery",
        "q",
    ): "1.70e-7 2.98e-7 7.51e-7 2.38e-8 4.29e-8 1.16e-7 2.82e-9 5.10e-9 1.40e-8 3.16e-10 5.74e-10 1.58e-9 "
    "3.18e-11 5.78e-11 1.60e-10",
    ("artery", "p"): "8.21 14.3 34.2 0.914 1.60 3.75 0.100 0.176 0.412 1.10e-2 1.93e-2 4.52e-2 1.10e-3 1.93e-3 4.51e-3",
    (
        "vein",
        "A",
    ): "2.91e-8 9.49e-8 7.55e-7 3.26e-9 1.11e-8 1.15e-7 3.57e-10 1.21e-9 1.38e-8 3.88e-11 1.34e-10 1.54e-9 "
    "3.87e-12 1.34e-11 1.55e-10",
    (
        "vein",
        "q",
    ): "1.61e-8 7.34e-8 6.33e-7 2.15e-9 9.46e-9 1.02e-7 2.59e-10 1.15e-9 1.35e-8 2.94e-11 1.32e-10 1.58e-9 "
    "2.97e-12 1.34e-11 1.61e-10",
    (
        "vein",
        "p",
    ): "0.655 2.12 16.9 8.89e-2 0.325 3.54 1.19e-2 4.77e-2 0.520 1.33e-3 5.44e-3 6.15e-2 1.37e-4 5.69e-4 6.48e-3",
}


def ring_state(kind: str, cells: int) -> np.ndarray:
    area, p_ext, e_0, thickness, e_inf, tau, t_end = PARAMETERS[kind]
    wall = {
        "kind": kind,
        "radius": np.sqrt(area[0] / np.pi),
        "thickness": thickness,
        "e_inf": e_inf,
        "e_0": e_0[0],
        "tau": tau,
    }
    case = snapshot_case(
        t_end, {"cells": cells}, defaults=wall, vessel=[vessel("a", 0, 1, LENGTH), vessel("b", 1, 0, LENGTH)]
    )
    position = np.linspace(0, 1, 2 * cells + 1)  # every face and centre
    for half, name in enumerate("ab"):
        sine, cosine = np.sin(np.pi * (half + position)), np.cos(np.pi * (half + position))
        case.set_profile(
            name,
            position,
            radius=np.sqrt((area[0] + area[1] * sine) / np.pi),
            e_0=e_0[0] + e_0[1] * sine,
            p_ext=p_ext[0] + p_ext[1] * cosine,
            initial_flow=-area[1] * 2 * LENGTH * cosine,
        )
    return final_state(run(case))


def _norms(error: np.ndarray) -> np.ndarray:
    """[quantity, L1 | L2 | Linf]; as in the paper, not divided by the length."""
    dx = 2 * LENGTH / error.shape[1]
    return np.stack([dx * abs(error).sum(1), np.sqrt(dx * (error**2).sum(1)), abs(error).max(1)], axis=1)


def _draw(rows: list[Row]) -> Any:
    figure, axes = panels(1, 3, height=3)
    for panel, quantity in zip(axes[0], QUANTITIES, strict=True):
        for number, kind in enumerate(PARAMETERS):
            own = [row for row in rows if (row["wall"], row["of"]) == (kind, quantity)]
            cells = [row["cells"] for row in own]
            panel.loglog(cells, [row["L1"] for row in own], marker="o", label=kind, **style(number))
            panel.loglog(
                cells, [row["paper L1"] for row in own], "x", color=style(number)["color"], label=f"{kind}, paper"
            )
        panel.set(xlabel="cells per vessel", ylabel=f"L1 error of {quantity} [SI]")
    axes[0, 0].legend(frameon=False)
    return figure


def orders(options: Options) -> Findings:
    findings, rows = Findings("order of accuracy through junctions (the paper's tables 2 and 3)"), []
    *meshes, finest = MESHES[:-1] if options.quick else MESHES
    for kind in PARAMETERS:
        reference = ring_state(kind, finest)
        errors = np.array([_norms(ring_state(kind, cells) - coarsened(reference, 2 * cells)) for cells in meshes])
        rates = np.r_[np.full((1, 3, 3), np.nan), order_of(errors[:-1], errors[1:], 3)]
        for k, quantity in enumerate(QUANTITIES):
            paper = np.array(PAPER[kind, quantity].split(), float).reshape(-1, 3)
            for mesh, cells in enumerate(meshes):
                row: Row = {"wall": kind, "of": quantity, "cells": cells}
                for n, norm in enumerate(("L1", "L2", "Linf")):
                    row |= {
                        norm: errors[mesh, k, n],
                        f"order {norm}": round(rates[mesh, k, n], 2),
                        f"paper {norm}": paper[mesh, n],
                    }
                rows.append(row)
            # Not the last pair where there is a choice: so near the reference, the order is flattered.
            findings.expect(
                f"{kind}: L1 order of {quantity}, {MESHES[2]} to {MESHES[3]} cells", rates[3, k, 0], least=1.9
            )
    findings.tables.append(rows)
    findings.figures["accuracy"] = partial(_draw, rows)
    return findings
