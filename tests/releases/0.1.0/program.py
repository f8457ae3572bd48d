"""A user's program of this release: every public name with every argument, and every command with every flag.

It never changes. It runs in an empty folder.
"""

import json
import os
import warnings
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path

import numpy as np

import parflow
import partition
from parflow.cli.main import main

WALL = {"radius": "4 mm", "thickness": "0.5 mm", "e_inf": 6e5, "e_0": 1e6, "tau": 0.01}
SETTINGS = {
    "defaults": WALL,
    "network": {"vessels": {"name": list("abc"), "from": [0, 1, 1], "to": [1, 2, 3], "length": [0.2, 0.1, 0.002]}},
    "outlet": [{"node": node, "r1": 2e8, "r2": 1e9, "c": 1e-11} for node in (2, 3)],
    "inlet": [{"node": 0, "period": 0.2, "flow": {"harmonic": [0, 1], "amplitude": [1e-5, -1e-5], "phase": [0, 0]}}],
    "run": {"cycles": 3},
    "output": {"fields": 0.05},
}


def raises(kind, function, *arguments, **options):
    try:
        function(*arguments, **options)
    except kind as error:
        return isinstance(error, parflow.ParflowError)
    return False


def use_the_library():
    assert isinstance(parflow.__version__, str)
    case = parflow.build_case(settings=SETTINGS, name="mine")
    assert isinstance(case, parflow.Case)
    assert parflow.save_case(case=case, folder="mine", force=True) == Path("mine/case.toml")
    case = parflow.load_case(source="mine", overrides={"run.dx": "5 mm", "defaults.tau": "8 ms"}).copy()
    case.blood.density, case.blood.viscosity = 1050, 0.9 * case.blood.viscosity
    case.run.dx, case.run.cfl, case.run.limiter = case.run.dx / 2, 0.9 * case.run.cfl, case.run.limiter.lower()
    case.run.wall, case.run.start, case.run.gauss_points, case.run.tolerance = "viscoelastic", "periodic", 3, 1e-9
    case.output.sample, case.output.positions, case.output.probes = 0.002, [0, 0.5, 1], ["a", "b", "c"]
    case.vessels.e_inf[case.vessels.index("a")] *= 1.2
    case.outlets.r2[:] *= 1.1
    case.set_profile(vessel="b", position=[0, 1], radius=[0.004, 0.0035])

    assert raises(parflow.RunStopped, parflow.simulate, case, "api.h5", max_walltime=1e-3)
    lines, times = [], []
    result = parflow.simulate(
        case=case,
        output="api.h5",
        comm=None,
        force=True,
        resume=True,
        checkpoint_every=60.0,
        max_walltime=None,
        owners=[0, 0, 0],
        log=lines.append,
        progress=lambda now, end: times.append(now / end),
    )
    assert isinstance(result, parflow.Result) and lines and times[-1] == 1

    result = parflow.open_result(path=result.path)
    time, pressure, flow, area = result.waveform(vessel="a", position=0)
    assert abs(flow.mean() / 1e-5 - 1) < 1e-6 and abs(pressure.mean() / 6530 - 1) < 0.02
    for row, name in enumerate(result.vessels):
        field = result.field(vessel=name)
        assert field.pressure.shape == field.flow.shape == field.area.shape == (len(field.time), len(field.position))
        assert len(field.position) == result.read(dataset="vessels/cells")[row]
    assert result.case.vessels.length.tolist() == [0.2, 0.1, 0.002]
    assert len(result.to_pandas()) == result.to_xarray().pressure.size == 9 * len(time)
    named = "format version parflow complete cells steps ranks cycles period end_time periodic_error solve_seconds"
    assert {*named.split(), *(f"seconds_{part}" for part in ("cells", "nodes", "waiting", "output"))} <= {
        *result.attributes
    }

    assert raises(parflow.InputError, parflow.load_case, "nowhere")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        case.inlets[0].waveform.amplitude *= 1e4
        case.run.start = "rest"
        assert raises(parflow.SolutionError, parflow.simulate, case)
    assert any(warning.category is parflow.CaseWarning for warning in caught)


def use_the_partitioner():
    ends, weights = np.c_[np.arange(20), np.arange(1, 21)], np.ones(20)
    owner = partition.split(ends=ends, weights=weights, parts=2)
    quality = partition.quality(ends=ends, weights=weights, owner=owner, parts=2)
    assert isinstance(quality, partition.Quality) and (quality.imbalance, quality.cut_nodes) == (1, 1)
    assert quality.loads.tolist() == [10, 10] and quality.neighbours.tolist() == quality.ends_sent.tolist() == [1, 1]
    assert len(partition.deliveries(ends=ends, owner=owner)[0]) == 2
    assert sorted(partition.locality_order(ends=ends)) == list(range(20))


def command(line):
    with redirect_stdout(StringIO()) as printed:
        assert main(line.split()) == 0, line
    return printed.getvalue()


def use_the_commands():
    Path("sweep.csv").write_text("defaults.tau\n5 ms\n10 ms\n")
    assert "adan56" in command("cases")
    for line in (
        "compile",
        "doctor --folder .",
        "init bifurcation copy --force",
        "check copy --wall elastic --cycles 2 --dx 0.01 --set blood.density=1050",
        "convert copy converted --t-end 1",
        "convert copy -o converted --force",
        "generate tree -n 11 --seed 1 -o tree --force",
        "generate mesh --vessels 20 --output mesh",
        "generate graft copy -n 9 -o grafted",
        "partition mine -n 1 -o ranks.csv --plot ranks.png --force",
        "run mine -o one.h5 --force --resume --quiet --checkpoint-every 60 --max-walltime 1:00:00",
        "run mine --output two.h5 --partition ranks.csv --sweep sweep.csv --row 2",
        "plot one.h5 two.h5 --vessels a b@1 --units si -o waves.png",
        "plot one.h5 --kind loops",
        "plot one.h5 --kind map --color rank",
        "plot one.h5 --kind space-time --quantity flow --vessels b",
        "report one.h5 two.h5 --vessels a --pwv a b --units si --format csv -o report.csv --force",
        "export one.h5 -o waves.csv --units clinical --force",
        "export one.h5 --format last",
        "export one.h5 -o network.vtkhdf --frames 3",
        "verify rest --quick -o verified",
        "scaling mine --ranks 1 --seconds 0.01 --repeat 1 --predict 2 --latency 1e-6 --bandwidth 1e9 -o study --force",
        "scaling --collect one.h5 --predict 0 -o collected",
        "job one-node mine --ranks 2 --nodes 1 --time 1:00:00 --partition q --account a --result r.h5 -o a.sh --force",
        "job array mine --sweep sweep.csv",
    ):
        command(line)
    cost = json.loads(command("bench mine --seconds 0.01 --repeat 1 --json"))
    assert {"cells", "steps", "ranks", "ns_per_cell_step", "seconds_per_cycle", "extrapolated"} <= {*cost}
    assert json.loads(command("partition mine --ranks 2 --json"))["vessels"] == 3
    assert len(json.loads(command("report one.h5 --format json"))["vessels"]) == 3
    assert {"waves.png", "report.csv", "network.vtkhdf", "one_results", "a.sh"} <= {*os.listdir()}


use_the_library()
use_the_partitioner()
use_the_commands()
