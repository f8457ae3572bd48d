"""Finds the setting: a cheap model is solved for the target, and a dear one corrects it, in turn."""

from collections.abc import Callable, Mapping
from numbers import Real

import numpy as np

from parflow.errors import InputError
from parflow.formats.network import node_name
from parflow.model.case import Case, end_at, period_of
from parflow.model.plausibility import MMHG
from parflow.model.problems import Problems, quoted, suggestion
from parflow.model.separation import with_its_blood
from parflow.studies.tuning.beds import Beds, Setting
from parflow.studies.tuning.pulses import Linear, Lumped, Pulse, Site

CLOSE, REACHED = 0.1 * MMHG, 0.5 * MMHG  # at an ordinary pulse; less at a smaller one
CLOSE_SHARE, REACHED_SHARE = 2e-3, 1e-2  # of an outlet's own flow
RELIEFS = (1.0, 0.5, 0.2, 0.05)
SHORTEST, LONGEST = 1e-3, 3.0  # the beds' time constant, in periods
WIDEST = 1e3  # so many times above or below the first guess a resistance may go
SMALL = 1500  # work up to which the linear network is the cheap model


def work_of(case: Case) -> float:
    """Of one linear solve, in vessels of a tree."""
    return len(case.vessels) + max(len(case.vessels) - len(case.nodes), 0) ** (4 / 3) / 4


def _wanted_shares(case: Case, beds: Beds, shares: Mapping[str, float]) -> np.ndarray:
    """Per bed, which goes by its node or else its vessel. NaN for those that share the rest."""
    vessels = case.vessels.name[beds.ends // 2].tolist()
    row_of = {
        name: row
        for names in (vessels, case.nodes[case.outlets.node[beds.rows]].tolist())
        for row, name in enumerate(names)
    }
    wanted = np.full(len(beds.rows), np.nan)
    for name, share in shares.items():
        if (row := row_of.get(node_name(str(name)))) is None:
            raise InputError(
                f"the shares name {quoted(name)}, which is no open outlet's node or vessel.{suggestion(name, row_of)}"
            )
        if not (isinstance(share, Real) and 0 < float(share) <= 1) or not np.isnan(wanted[row]):
            raise InputError(f"the share of {quoted(name)} must be given once, above 0 and at most 1; it is {share}.")
        wanted[row] = share
    total, is_whole = np.nansum(wanted), not np.isnan(wanted).any()
    if abs(total - 1) > 0.02 if is_whole else total >= 1:
        need = (
            "all of the flow" if is_whole else f"less, to leave some for the other {np.isnan(wanted).sum():,} outlet(s)"
        )
        raise InputError(f"the shares add up to {100 * total:.4g} %; they must be {need}.")
    return wanted / total if is_whole else wanted


class Search:
    def __init__(self, case: Case, target: Pulse, site: Site, shares: Mapping[str, float] | None) -> None:
        self.case, self.target, self.site, self.beds = case, target, site, Beds.of(case)
        self.linear, self.period = Linear(with_its_blood(case, Problems()), site, target.middle), period_of(case) or 1.0
        network, beds = self.linear.network, self.beds
        self.inflow = float(self.linear.amplitudes[0].real @ (network.flow_per_value * ~network.sets_pressure))
        if network.sets_pressure.any():
            ends = end_at(case, network.inlet_nodes[network.sets_pressure]) // 2
            self.inflow = max(self.inflow, 0) + 0.2 * (network.lines.volume / case.vessels.length)[ends].sum()
        if not self.inflow > 0:
            raise InputError(
                f"{case.file}: no blood reaches the open outlets on average, so they cannot set a pressure."
            )
        drop = max(target.middle - np.average(beds.p_out, weights=beds.conductance), 0.1 * target.middle)
        self.first = self.setting = Setting(float(drop / self.inflow), beds.own_time() or 0.7 * self.period)
        self.shares = _wanted_shares(case, beds, shares) if shares else None
        self.shift, self.stretch, self.flow_errors = 0.0, 1.0, np.ones(len(beds.rows))
        if self.shares is not None:
            flows = np.maximum(self.linear.flows(beds, self.setting), 1e-9 * self.inflow) * np.isnan(self.shares)
            rest = (1 - np.nansum(self.shares)) * flows / (flows.sum() or 1)
            self.shares = np.where(np.isnan(self.shares), rest, self.shares)
        self.is_small = work_of(case) <= SMALL or network.sets_pressure.any()
        self.cheap: Callable[[Beds, Setting], Pulse] = (
            self.linear if self.is_small else Lumped(self.linear, beds, self.setting)
        )

    def predicted(self, setting: Setting) -> Pulse:
        pulse = self.cheap(self.beds, setting)
        middle, half = pulse.middle + self.shift, 0.5 * self.stretch * pulse.height
        return Pulse(middle + half, middle - half)

    def miss(self, pulse: Pulse, other: Pulse | None = None) -> float:
        """In Pa, as it would count at 120/80."""
        other, scale = other or self.target, min(1, max(self.target.height, 0.1 * self.target.middle) / (20 * MMHG))
        return max(abs(pulse.systolic - other.systolic), abs(pulse.diastolic - other.diastolic)) / scale

    def share_errors(self, flows: np.ndarray | None) -> np.ndarray:
        return np.zeros(1) if flows is None or self.shares is None else flows / flows.sum() / self.shares - 1

    def _solved(self, start: Setting) -> Setting:
        from scipy.optimize import least_squares

        def errors(x: np.ndarray) -> list[float]:
            pulse = self.predicted(
                Setting(self.first.resistance * np.exp(x[0]), self.period * np.exp(x[1]), start.relief)
            )
            # If not both can be met, the level comes first.
            return [10 * (pulse.middle - self.target.middle) / MMHG, (pulse.height - self.target.height) / MMHG]

        low, high = np.log([[1 / WIDEST, SHORTEST], [WIDEST, max(LONGEST, self.first.time / self.period)]])
        x = np.clip(np.log([start.resistance / self.first.resistance, start.time / self.period]), low, high)
        # SciPy's steps and first radius go with the size of x, so x is kept away from 0.
        limits = {"diff_step": 1e-4, "xtol": 1e-5, "ftol": 1e-4, "max_nfev": 25}
        x = least_squares(lambda y: errors(y - 10), x + 10, bounds=(low + 10, high + 10), **limits).x - 10
        return Setting(float(self.first.resistance * np.exp(x[0])), float(self.period * np.exp(x[1])), start.relief)

    def _share_out(self) -> None:
        assert self.shares is not None
        for _ in range(100):
            flows = np.maximum(self.linear.flows(self.beds, self.setting) * self.flow_errors, 1e-9 * self.inflow)
            factors, own = self.shares * flows.sum() / flows, self.beds.conductance / self.beds.conductance.sum()
            factors = np.clip(factors, self.shares / own / WIDEST, self.shares / own * WIDEST)
            if abs(factors - 1).max() < 0.1 * CLOSE_SHARE:
                return
            self.beds = self.beds.reweighted(factors / (factors @ own))

    def propose(self) -> Pulse:
        """Moves to the best setting by what is known, and returns what to expect of it. r1 shrinks only if it must."""
        for _ in range(3 if self.shares is not None else 0):
            self.setting = self._solved(self.setting)
            self._share_out()
        self.setting = self._solved(self.setting)
        best = self.predicted(self.setting)
        for relief in (relief for relief in RELIEFS if relief < self.setting.relief):
            if self.miss(best) <= CLOSE or best.height <= self.target.height:
                break
            setting = self._solved(self.setting._replace(relief=relief))
            if self.miss(pulse := self.predicted(setting)) < self.miss(best) - CLOSE / 2:
                self.setting, best = setting, pulse
        return best

    def learn(self, pulse: Pulse) -> None:
        """From a better model's answer at the present setting."""
        own = self.cheap(self.beds, self.setting)
        self.shift = pulse.middle - own.middle
        self.stretch = pulse.height / own.height if own.height > 1e-6 * abs(own.middle) else 1.0
        if pulse.flows is not None:
            flows, least = self.linear.flows(self.beds, self.setting), 1e-9 * self.inflow
            self.flow_errors = np.maximum(pulse.flows, least) / np.maximum(flows, least)

    def obstacles(self, pulse: Pulse) -> list[str]:
        """Why this pulse, the nearest that there is, misses the target."""
        found, target, errors = [], self.target, self.share_errors(pulse.flows)
        too_high, too_tall = pulse.middle - target.middle, pulse.height - target.height
        if self.miss(pulse) > REACHED and abs(too_high) > abs(too_tall) / 2:
            found.append(
                "Even with next to no resistance in the outlets, the vessels' own, the outlets' p_out or a pressure "
                "inlet keeps the pressure that high. Lower the inflow or p_out."
                if too_high > 0
                else "Even with the outlets all but shut the pressure stays lower, because a pressure inlet holds it."
            )
        elif self.miss(pulse) > REACHED and not len(self.linear.numbers):
            found.append("The inflow is steady, so there is no pulse.")
        elif self.miss(pulse) > REACHED and too_tall < 0:
            compliance = 1e6 * MMHG * self.linear.network.lines.compliance.sum()
            found.append(
                f"The pulse is too small even with no compliance in the outlets: the walls alone have {compliance:.3g} "
                "mL/mmHg. It takes stiffer walls, or an inflow that varies more."
            )
        elif self.miss(pulse) > REACHED:
            found.append(
                "The pulse is too large however compliant the outlets are: the vessels' own impedance makes it. "
                "It takes a smaller or smoother inflow, or softer walls."
            )
        if abs(errors).max() > REACHED_SHARE and self.shares is not None:
            row = int(errors.argmin())
            node, wanted = self.case.nodes[self.case.outlets.node[self.beds.rows[row]]], 100 * self.shares[row]
            found.append(
                f"The outlet at node {quoted(node)} gets {wanted * (1 + errors[row]):.3g} % of the flow and not "
                f"{wanted:.3g} %: at this pressure the vessels on the way pass no more."
            )
        return found
