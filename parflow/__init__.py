"""Blood flow in networks of viscoelastic vessels.

    case = parflow.load_case("adan56")
    result = parflow.simulate(case)
    result.waveform("radial_R").pressure

The names in `__all__` are the public API, and stay as they are in later releases. The
subpackages are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from parflow.errors import CaseWarning, InputError, ParflowError, RunStopped, SolutionError
from parflow.version import VERSION

if TYPE_CHECKING:
    from parflow.formats.loading import build_case, load_case, save_case
    from parflow.geometry.arrays import from_graph
    from parflow.model.case import Case
    from parflow.results.result import Result, open_result
    from parflow.results.study.study import Study, open_study
    from parflow.run.simulation import simulate
    from parflow.studies.convergence import converge
    from parflow.studies.ensemble import study
    from parflow.studies.fitting import fit
    from parflow.studies.tuning import tune

__version__ = VERSION
__all__ = [
    "Case",
    "CaseWarning",
    "InputError",
    "ParflowError",
    "Result",
    "RunStopped",
    "SolutionError",
    "Study",
    "build_case",
    "converge",
    "fit",
    "from_graph",
    "load_case",
    "open_result",
    "open_study",
    "save_case",
    "simulate",
    "study",
    "tune",
]

# Imported on first use: reading a result should not wait for Numba.
_HOMES = {
    "Case": "model.case",
    "build_case": "formats.loading",
    "converge": "studies.convergence",
    "from_graph": "geometry.arrays",
    "load_case": "formats.loading",
    "save_case": "formats.loading",
    "Result": "results.result",
    "open_result": "results.result",
    "simulate": "run.simulation",
    "tune": "studies.tuning",
    "study": "studies.ensemble",
    "fit": "studies.fitting",
    "Study": "results.study.study",
    "open_study": "results.study.study",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'parflow' has no attribute {name!r}")
    return getattr(import_module(f"parflow.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
