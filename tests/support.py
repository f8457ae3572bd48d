"""What the tests share: small networks, launching ranks, and comparing result files."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import psutil
import pytest

import parflow
from parflow.networks import looped_mesh

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
FAULTS = ROOT / "tests/data/faults"
MMHG = 133.322387415
ARTERY = {"radius": 0.005, "thickness": 5e-4, "e_inf": 6e5, "e_0": 1e6, "tau": 0.01}
VEIN = {"kind": "vein", "radius": 0.005, "thickness": 5e-4, "e_inf": 2.6e6, "e_0": 3e6, "tau": 1e-3}
WINDKESSEL = {"r1": 1e8, "r2": 1e9, "c": 1e-10}

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="other people's data is not in ../shared")


def vessel(name, start, end, length=0.1, wall=ARTERY, **columns):
    return {"name": name, "from": start, "to": end, "length": length} | wall | columns


def pulse(node, mean=5e-6, period=0.2):
    """An inflow that starts from zero."""
    return {"node": node, "period": period, "flow": {"harmonic": [0, 1], "amplitude": [mean, -mean], "phase": [0, 0]}}


def tube(inlet, outlet, wall=ARTERY, length=0.1, **settings):
    """The result for one vessel."""
    network = {"vessel": [vessel("tube", 0, 1, length, wall)], "inlet": [{"node": 0} | inlet]}
    return parflow.simulate(parflow.build_case(network | {"outlet": [{"node": 1} | outlet]} | settings))


def fork(**settings):
    """One parent and two daughters."""
    network = {
        "vessel": [vessel("parent", 0, 1), vessel("left", 1, 2, radius=0.004), vessel("right", 1, 3, radius=0.003)],
        "outlet": [{"node": node} | WINDKESSEL for node in (2, 3)],
        "inlet": [pulse(0)],
        "run": {"cells": 10, "cycles": 2},
    }
    return parflow.build_case(network | settings, "fork")


def menagerie(**settings):
    """Every kind of node, boundary and wall, in one network."""
    vessels = [
        vessel("feed", "flow", "hub", radius=None, radius_in=0.006, radius_out=0.004),
        vessel("pressed", "hub", "pressure", 0.07),
        vessel("driven", "velocity", "hub", 0.05, e_0=None, tau=None),
        vessel("twin A", "hub", "merge", 0.08, radius=0.003),
        vessel("twin B", "merge", "hub", 0.11, kind="olufsen"),
        vessel("ring", "merge", "merge", 0.09),
        vessel("vein", "merge", "delta", 0.12, VEIN),
        vessel("odd law", "delta", "rcr", 0.06, m=1.3, n=-0.7),
        vessel("long", "delta", "r", 1.9),
        vessel("fixed", "p", "delta", 0.05),
        vessel("echo", "delta", "echo", 0.05),
    ]
    network = {
        "vessel": vessels,
        "inlet": [
            pulse("flow", period=0.02),
            {"node": "pressure", "pressure": 50},
            {"node": "velocity", "velocity": 0.01},
        ],
        "outlet": [
            {"node": "rcr"} | WINDKESSEL,
            {"node": "r", "r1": 1e8},
            {"node": "p", "p_out": 20},
            {"node": "echo", "reflection": 0.4},
        ],
        "run": {"dx": 0.01, "cycles": 3},
        "output": {"fields": 0.005, "cycles": "all"},
    }
    return parflow.build_case(network | settings, "menagerie")


def tangle(side=6, **settings):
    """Cells between circuits of every kind: a lattice that keeps its factor, a loop, a tree, and rigid links."""
    random, node = np.random.default_rng(0), np.arange(side**3).reshape(side, side, side)
    pairs = np.hstack([[np.delete(node, end, axis).ravel() for end in (-1, 0)] for axis in range(3)]).T.tolist()
    soft = {"radius": 5e-4, "thickness": 2e-5, "e_inf": 2e5}
    vessels = [vessel(f"bed {k}", *pair, random.uniform(1e-4, 1e-3), ARTERY | soft) for k, pair in enumerate(pairs)]
    vessels += [
        vessel("stub", "flow", "a", 0.001),
        vessel("trunk", "a", "b", 0.05, radius=0.002),
        vessel("loop out", "b", "c", 0.002, kind="olufsen"),
        vessel("loop back", "c", "b", 0.001, m=1.3, n=-0.7),
        vessel("ring", "c", "c", 0.0005),
        vessel("echo", "c", "echo", 0.001, radius=0.001),
        vessel("feed", "c", 0, 0.04, radius=0.001),
        vessel("side feed", "velocity", side, 0.001, radius=0.001),
        vessel("drain", side**3 - 1, "d", 0.06, radius=0.001),
        vessel("leak", side**2, "rcr", 0.001, radius=0.001),
        vessel("cone", "d", "e", 0.002, radius=None, radius_in=0.001, radius_out=0.002),
        vessel("pipe", "e", "p", 0.3, e_inf="rigid", radius=0.001),
        vessel("pressed", "pressure", "e", 0.001, radius=0.0002),
        vessel("tail", "e", "r", 0.03, radius=0.001),
    ]
    network = {
        "vessel": vessels,
        "inlet": [
            pulse("flow", 1e-6, 0.02),
            {"node": "pressure", "pressure": 50},
            {"node": "velocity", "velocity": 0.01},
        ],
        "outlet": [
            {"node": "rcr", "r1": 1e9, "r2": 1e10, "c": 1e-12},
            {"node": "r", "r1": 1e9},
            {"node": "p", "p_out": 20},
            {"node": "echo", "reflection": 0.4},
        ],
        "run": {"dt": 4e-4, "cycles": 4, "start": "periodic"},
        "output": {"fields": 0.005},
    }
    return parflow.build_case(network | settings, "tangle")


def thicket():
    """Dozens of small circuits between cells, which other partitions put in other packs and lanes."""
    case, random = looped_mesh(400), np.random.default_rng(0)
    case.vessels.length[:] = np.where(random.random(400) < 0.4, random.uniform(1e-3, 0.03, 400), 0.08)
    case.vessels.start[:], case.vessels.end[:] = random.permuted(case.vessels.nodes(), axis=1).T
    case.run.cycles, case.run.t_end, case.output.probes = None, 0.15, None
    return case


def sucked_veins():
    """Veins that choke at outlets, at junctions, beside a circuit and in a link."""
    soft, vessels = VEIN | {"e_inf": 4e5, "e_0": 5e5}, []
    for k in range(6):
        pool = soft | {"radius": 0.008, "p_ext": -200.0 * k}
        vessels += [vessel(f"vein {k}", f"in {k}", k, 0.02 + 0.01 * k, soft)]
        vessels += [vessel(f"pool {k}", k, f"out {k}", 1e-4 if k % 2 else 0.03, pool)]
    inlets = [{"node": f"in {k}", "flow": 2e-6 * k} for k in range(6)]
    outlets = [{"node": f"out {k}", "p_out": -2000} for k in range(6)]
    return parflow.build_case({"vessel": vessels, "inlet": inlets, "outlet": outlets, "run": {"t_end": 0.1}}, "veins")


def start(ranks, *arguments, program=("-m", "parflow"), env=None):
    launcher = shutil.which("mpirun", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    command = [*([launcher, "-n", ranks] if ranks else []), sys.executable, *program, *arguments]
    yielding = {"MPIR_CVAR_ENABLE_HEAVY_YIELD": "1"} if ranks > 2 else {}  # more ranks than cores
    return subprocess.Popen(
        list(map(str, command)),
        env=os.environ | yielding | (env or {}),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def finish(process, seconds=90):
    """A job that does not end in time has hung."""
    try:
        out, err = process.communicate(timeout=seconds)
    except subprocess.TimeoutExpired:
        for child in psutil.Process(process.pid).children(recursive=True):
            child.kill()
        process.kill()
        pytest.fail(f"it hangs: {process.args}")
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)


def launch(ranks, *arguments, code=0, seconds=90, **options):
    """Run the command line under mpirun, or alone for 0 ranks."""
    done = finish(start(ranks, *arguments, **options), seconds)
    assert code is None or done.returncode == code, done.stdout + done.stderr
    return done


def contents(path):
    """All that must not depend on how a result was computed."""
    found = {}

    def add(name, item):
        if isinstance(item, h5py.Dataset):
            values = np.asarray(item[()])
            found[name] = (
                item.shape,
                dict(item.attrs),
                values.tobytes() if values.dtype.kind in "fi" else values.tolist(),
            )

    with h5py.File(path) as file:
        file.visititems(add)
        return found | {
            key: repr(file.attrs[key])
            for key in ("complete", "cells", "links", "steps", "cycles", "periodic_error", "periodic_distance")
        }


def assert_identical(path, other):
    ours, theirs = contents(path), contents(other)
    assert ours.keys() == theirs.keys()
    assert [name for name in ours if ours[name] != theirs[name]] == []


def assert_same_waveforms(result, other):
    for name in "time", "pressure", "flow", "area":
        assert np.array_equal(result.read(f"probes/{name}"), other.read(f"probes/{name}")), name


def assert_agrees(result, stored):
    """With a result from another processor, whose last bits may differ."""
    assert result.attributes["cells"] == stored.attributes["cells"]
    probes = [f"probes/{name}" for name in ("time", "pressure", "flow", "area")]
    for name in probes + ["fields/pressure"] * stored.has_fields:
        expected = stored.read(name)
        assert result.read(name) == pytest.approx(expected, rel=0, abs=1e-6 * abs(expected).max())


def rms(values, axis=None):
    return np.sqrt(np.mean(np.square(values), axis=axis))


def launch_faulty(fault, rank, place, call, *arguments, code):
    """On two ranks; see parallel/faulty.py."""
    return launch(2, fault, rank, place, call, *arguments, code=code, program=[ROOT / "tests/parallel/faulty.py"])


def errors_against(result, finer):
    """RMS at the worst vessel's middle: as a share of its pressure, and of its peak flow unless that is tiny."""
    middles = result.read("probes/position") == 0.5
    (p, q), (pressure, flow) = ([r.read(f"probes/{n}")[middles] for n in ("pressure", "flow")] for r in (result, finer))
    peaks = abs(flow).max(1)
    return (rms(p - pressure, 1) / rms(pressure, 1)).max(), (rms(q - flow, 1) / peaks)[peaks > 1e-3 * peaks.max()].max()
