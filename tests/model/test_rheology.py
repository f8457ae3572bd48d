"""Blood in narrow vessels, against Pries and Secomb's figures and Poiseuille's law."""

import numpy as np
import pytest
from scipy.optimize import brentq

import parflow
from parflow.model.rheology import in_vitro, in_vivo
from parflow.model.separation import first_daughters_share
from support import vessel

RIGID = {"e_inf": "rigid"}
INFLOW, PLASMA = 1e-13, 1.0466e-3


def poiseuille(viscosity, length, diameter):
    return 128 * viscosity * length / (np.pi * diameter**4)


def steady(vessels, outlets, blood):
    network = {"vessel": vessels, "inlet": [{"node": 0, "flow": INFLOW}], "run": {"t_end": 0.02}, "blood": blood}
    return parflow.simulate(parflow.build_case(network | {"outlet": [{"node": n, "p_out": 0} for n in outlets]}))


def test_the_laws_give_their_known_values():
    diameter = np.array([10.0, 100.0])
    assert in_vitro(diameter, 0.45) == pytest.approx([1.3284, 2.4426], abs=1e-4)
    assert in_vivo(diameter, 0.45) == pytest.approx([5.8724, 2.5315], abs=1e-4)
    assert in_vitro(diameter, 0.0) == pytest.approx(1)


@pytest.mark.parametrize(
    ("blood", "own", "viscosity"),
    [
        ({}, {"viscosity": "2 cP"}, 2e-3),
        ({"rheology": "in-vivo"}, {"viscosity": "2 cP"}, 2e-3),
        ({"rheology": "in-vitro"}, {}, 1.3284 * PLASMA),
        ({"rheology": "in-vivo", "plasma_viscosity": "1.2 mPa*s"}, {}, 5.8724 * 1.2e-3),
        ({"rheology": "in-vivo", "cell_volume": "0.092 fL"}, {}, 2.5315 * PLASMA),
        ({"rheology": "in-vitro"}, {"haematocrit": 0}, PLASMA),
    ],
)
def test_a_capillarys_drop_follows_its_viscosity(blood, own, viscosity):
    result = steady([vessel("tube", 0, 1, 2e-4, RIGID, diameter=1e-5, **own)], [1], blood)
    drop = poiseuille(viscosity, 2e-4, 1e-5) * INFLOW
    assert result.waveform("tube", 0).pressure[-1] == pytest.approx(drop, rel=1e-4)


def test_cells_take_their_own_vessels_viscosity_too():
    wall = {"radius": 1e-3, "thickness": 2e-4, "e_inf": 4e6}
    vessels = [vessel("thin", 0, 1, 0.1, wall, viscosity=2e-3), vessel("thick", 1, 2, 0.1, wall, viscosity=8e-3)]
    ends = {"inlet": [{"node": 0, "flow": 1e-7}], "outlet": [{"node": 2, "p_out": 0}]}
    result = parflow.simulate(parflow.build_case({"vessel": vessels, "run": {"t_end": 1, "cells": 6}} | ends))
    drops = [
        result.waveform(name, 0).pressure[-1] - result.waveform(name, 1).pressure[-1] for name in ("thin", "thick")
    ]
    assert drops == pytest.approx(1e-7 * poiseuille(np.array([2e-3, 8e-3]), 0.1, 2e-3), rel=5e-3)


def test_a_fork_skims_plasma_and_its_daughters_share_all_cells():
    flows = np.linspace(0, 1, 41)
    first = first_daughters_share(flows, 0.45, 10.0, 8.0, 6.0)
    assert first + first_daughters_share(1 - flows, 0.45, 10.0, 6.0, 8.0) == pytest.approx(1)
    assert np.array_equal(first == 0, flows <= 0.964 * 0.055)
    assert first[20] == pytest.approx(1 / (1 + np.exp(13.29 * 0.055 * 0.28)))


def test_phase_separation_and_the_flows_settle_together():
    diameters = np.array([12.0, 9.0, 7.0])
    vessels = [
        vessel(name, *ends, 2e-4, RIGID, diameter=1e-6 * diameter)
        for name, ends, diameter in zip("pab", [(0, 1), (1, 2), (3, 1)], diameters, strict=True)
    ]
    result = steady(vessels, [2, 3], {"rheology": "in-vivo", "phase_separation": True})

    def haematocrits(share):
        cells = first_daughters_share(share, 0.45, *diameters)
        return 0.45 * np.array([cells / share, (1 - cells) / (1 - share)])

    def unequal_drops(share):
        return poiseuille(in_vivo(diameters[1:], haematocrits(share)), 1, diameters[1:]) @ [share, share - 1]

    share = brentq(unequal_drops, 0.5, 0.9)
    assert result.waveform("a").flow[-1] / INFLOW == pytest.approx(share, rel=1e-4)
    assert result.read("vessels/haematocrit") == pytest.approx([0.45, *haematocrits(share)], rel=1e-4)
    assert haematocrits(share)[1] < 0.4


@pytest.mark.parametrize(
    ("blood", "message"),
    [
        ({"phase_separation": True}, "needs rheology"),
        ({"rheology": "invivo"}, 'Did you mean "in-vivo"'),
        ({"rheology": "in-vivo", "haematocrit": 45}, "haematocrit"),
        ({"rheology": "in-vivo", "cell_volume": 92}, "cell_volume"),
    ],
)
def test_bad_blood(blood, message):
    with pytest.raises(parflow.InputError, match=message):
        steady([vessel("tube", 0, 1, 2e-4, RIGID, diameter=1e-5)], [1], blood)
