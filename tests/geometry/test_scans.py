"""Thirteen published data sets, against facts that an independent script found in them."""

import re

import numpy as np
import pytest

import parflow
from support import MMHG, SHARED, needs_shared

pytestmark = [needs_shared, pytest.mark.slow]
GEOMETRY = SHARED / "networks/geometry"
METRES = {"m": 1, "mm": 1e-3, "um": 1e-6}
NL_PER_MINUTE = 1e-12 / 60
# The files; their unit, and whether it must be given; ends, loops and pieces; and the total length, or its range.
SCANS = [
    ("mouse-lung/*.vtp", 42.7e-6, True, (268, 0, 1), (7383.9, 8057.86)),
    ("sv-rom-aorta/*.vtp", 1e-2, True, (3, 0, 1), 67.4177),
    ("sv-rpa-su201/*.[vdf][tal]*", 1e-3, True, (6, 0, 1), 151.545),
    ("vmtk-aorta/*-branches.vtp", 1e-3, True, (3, 0, 1), 118.443),
    ("vmtk-aorta/*-centerline.vtp", 1e-3, True, (3, 0, 1), (117.758, 120.911)),
    ("pvs-arteries/*.vtk", 1, True, (147, 0, 1), 4.88601),
    ("vascpy-penetrating/*artery.vtk", 1e-6, True, (2, 0, 1), 1255.26),
    ("vascpy-penetrating/*points.vtk", 1e-6, True, (2, 0, 1), 1255.26),
    ("brava-bg0002/*.swc", 1e-3, True, (107, 0, 1), 7498.59),
    ("brava-bg001/*.swc", 1e-3, True, (100, 0, 1), 6058.64),
    ("brain-4908/Network.dat", 1e-6, False, (208, 787, 5), 151518),
    ("brain-4908/NetworkNew.dat", 1e-6, False, (208, 782, 5), 150772),
    ("mesentery-546/network.dat", 1e-6, False, (36, 159, 1), 150114),
    ("vesselgraph-sample/*.csv", 3e-6, True, (1421, 94, 2), 74965.2),
    ("astrovascpy/*.csv", 1e-6, True, (440, 0, 1), 5057.59),
    ("pwdb-116/*.txt", 1, False, (47, 8, 1), 9.076),
]


@pytest.mark.parametrize(("files", "unit", "needs_unit", "counts", "length"), SCANS, ids=[scan[0] for scan in SCANS])
def test_a_scan_is_imported_run_and_viewed(cli, files, unit, needs_unit, counts, length):
    out = cli("import", *GEOMETRY.glob(files), "-o", "scan", *["--unit", f"{unit} m"] * needs_unit).out
    *found, total, total_unit = re.search(r"(\S+) ends, (\S+) loops?, (\d+) pieces?; (\S+) (\w+) in all", out).groups()
    assert tuple(int(count.replace(",", "")) for count in found) == counts
    least, most = length if isinstance(length, tuple) else (0.99 * length, 1.01 * length)
    assert least <= float(total) * METRES[total_unit] / unit <= most
    cli("run", "scan")
    cli("view", "scan.h5")
    result = parflow.open_result("scan.h5")
    assert result.attributes["periodic_distance"] < 1e-3
    assert counts[2] > 1 or least <= result.case.vessels.length.sum() / unit <= most
    if "Outlets tuned to" in out:
        case = result.case
        vessel, side = np.argwhere(case.vessels.nodes() == case.inlets[0].node)[0]
        pressure = result.waveform(case.vessels.name[vessel], side).pressure / MMHG
        assert (pressure.max(), pressure.min()) == pytest.approx((120, 80), abs=1)
    assert "Outlets tuned to" in out or "brava" not in files


@pytest.mark.parametrize(
    ("folder", "files", "options", "overrides"),
    [
        ("brain-4908", ["NetworkNew.dat"], ["--viscosity", "3 cP", "--all-pieces"], {}),
        ("mesentery-546", ["network.dat", "RheolParams.dat"], [], {"blood.phase_separation": False}),
        ("mesentery-546", ["network.dat", "RheolParams.dat"], [], {}),
    ],
    ids=["brain", "mesentery", "mesentery with phase separation"],
)
def test_a_bed_has_its_files_flows(cli, folder, files, options, overrides):
    """A vessel has the name and the direction of its first segment in the file."""
    paths = [GEOMETRY / folder / name for name in files]
    cli("import", *paths, "-o", "bed", "--walls", "rigid", *options)
    case = parflow.load_case("bed", overrides)
    if case.blood.phase_separation:  # it must find the haematocrits from those at the ends alone
        is_inner = (np.bincount(case.vessels.nodes().ravel())[case.vessels.nodes()] > 1).all(axis=1)
        case.vessels.haematocrit[is_inner] = np.nan
    result, lines = parflow.simulate(case), paths[0].read_text("utf-8-sig").splitlines()
    listed = {cells[0]: cells[5:7] for cells in map(str.split, lines[8 : 8 + int(lines[6].split()[0])])}
    flows = result.read("probes/flow")[result.read("probes/position") == 0.5, -1] / NL_PER_MINUTE
    rows = [row for row, name in enumerate(result.vessels) if name in listed]
    expected, haematocrit = np.array([listed[result.vessels[row]] for row in rows], float).T
    assert len(rows) > 0.99 * len(flows)
    assert abs(flows[rows] - expected).max() <= 0.005 * abs(expected).max()
    if result.case.blood.phase_separation:
        assert result.read("vessels/haematocrit")[rows] == pytest.approx(haematocrit, abs=1e-3)
