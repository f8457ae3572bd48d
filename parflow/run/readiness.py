"""The kernels, ahead of a run."""

from collections.abc import Callable

from parflow.formats.loading import load_case
from parflow.model.case import Case
from parflow.model.summary import Summary, summarise
from parflow.parallel.exchange import connect
from parflow.parallel.team import Team
from parflow.run.preparation import deal_parts
from parflow.solver.compilation import addresses_of, are_kept
from parflow.solver.integrator import Integrator
from parflow.solver.mesh import LocalMesh
from parflow.solver.rank import Rank
from parflow.solver.routines import all_routines, needed_by
from parflow.solver.schedule import Schedule


def _alone(case: Case, summary: Summary) -> Rank:
    part = deal_parts(Team(), case, summary.case, summary.division, None)
    with connect(Team(), (mesh := LocalMesh(part)).channels()) as wires:
        return Integrator(Team(), mesh, Schedule.of(case), summary.approach).kernel_view(wires)


def are_kernels_ready(case: Case, summary: Summary) -> bool:
    rank = _alone(case, summary)
    return are_kept(rank, needed_by(rank))


def compile_all(team: Team, say: Callable[[str], None]) -> bool:
    """Collective. Returns whether every node has kept them."""
    rank = _alone(case := load_case("carotid"), summarise(case))
    addresses_of(team, rank, names := set(all_routines(rank)), say)
    return all(team.everyones(are_kept(rank, names)))
