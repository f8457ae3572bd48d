"""What a user must know of a run that has ended: that it choked, or never became periodic."""

import math
import warnings
from collections.abc import Callable

from parflow.errors import CaseWarning
from parflow.model.case import Case
from parflow.model.problems import counted, quoted
from parflow.model.vessels import KINDS
from parflow.solver.integrator import Integrator


def _shortfall(run: Integrator, tolerance: float) -> str:
    state, period, decay_time = run.periodicity, run.schedule.period, run.approach.decay_time
    if period is None:
        return "It has no cycles, because no inlet has a period."
    if run.approach.obstacle:
        return f"{run.approach.obstacle} In the last cycle it stored {1e6 * state.stored_flow:.3g} mL/s."
    if math.isnan(state.distance):
        return "That takes two whole cycles or more."
    text = f"It is up to {100 * state.distance:.2g} % away" if state.distance < 0.5 else "It may be far from that"
    if state.decay >= 1 and abs(state.stored_flow) > tolerance * state.peak_flow / 10:
        doing = "fill" if state.stored_flow > 0 else "drain"
        return f"{text}: its vessels still {doing}, by {1e6 * abs(state.stored_flow):.2g} mL/s. Allow more cycles."
    if state.decay >= 1:
        return f"{text}, and its changes do not shrink: nothing damps them, or they are the mesh's noise."
    rate = min(period / decay_time if decay_time else math.inf, -math.log(state.decay) if state.decay > 0 else math.inf)
    more = max(1, math.ceil(math.log(state.distance / tolerance) / rate))
    return f"{text}. Allow about {more:,} more cycle(s) (a prediction)."


def remark_on(run: Integrator, case: Case, say: Callable[[str], None]) -> None:
    """Collective. Only the leader has the `case`."""
    choked = sorted(vessel for own in run.team.everyones(run.mesh.choked_vessels().tolist()) for vessel in own)
    if not run.team.leads:
        return
    veins = [vessel for vessel in choked if case.vessels.kind[vessel] == list(KINDS).index("vein")]
    when = "in the last cycle" if run.cycle else "during the run"
    for vessels in veins, sorted(set(choked) - set(veins)):
        if vessels:
            text = (
                f"the flow at an end of {quoted(case.vessels.name[vessels[0]])} reached the speed of its waves {when}, "
                f"and was held to that critical flow.{counted(len(vessels) - 1)}"
            )
            if vessels is veins:
                say(f"note: {text} It narrows steeply there, so check the mesh with converge.")
            else:
                warnings.warn(f"{text} That is rare in an artery: check its wall and the pressures.", CaseWarning, 2)
    if (tolerance := run.schedule.tolerance) and not run.periodicity.distance <= tolerance:
        text = f"the run never became periodic to the tolerance of {100 * tolerance:g} %"
        warnings.warn(f"{text} in {run.schedule.whole_cycles} cycle(s). {_shortfall(run, tolerance)}", CaseWarning, 2)
