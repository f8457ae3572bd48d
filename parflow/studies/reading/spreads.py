"""The values that a parameter may take: a distribution, or a list."""

import math
from dataclasses import dataclass

import numpy as np

from parflow.model.problems import quoted
from parflow.studies.reading.entries import Entry

KEYS = ("range", "distribution", "mean", "sd", "median", "gsd", "values", "points")
DISTRIBUTIONS = {
    "uniform": (),
    "log-uniform": (),
    "normal": ("mean", "sd"),
    "log-normal": ("mean", "sd", "median", "gsd"),
}


@dataclass(frozen=True, slots=True)
class Spread:
    """With a logarithmic distribution, `centre` and `width` are those of the logarithm."""

    distribution: str  # or "list", or "" if it gives none
    low: float = -math.inf
    high: float = math.inf
    centre: float = 0.0
    width: float = 0.0
    values: tuple[float, ...] = ()

    def at(self, shares: np.ndarray) -> np.ndarray:
        """The quantiles."""
        if self.values:
            return np.array(self.values)[np.minimum((shares * len(self.values)).astype(int), len(self.values) - 1)]
        is_logarithmic = self.distribution.startswith("log")
        low, high = ((math.log(x) if x > 0 else -math.inf) if is_logarithmic else x for x in (self.low, self.high))
        if self.width:
            from scipy.stats import truncnorm

            bounds = ((x - self.centre) / self.width for x in (low, high))
            values = self.centre + self.width * truncnorm.ppf(np.clip(shares, 1e-12, 1 - 1e-12), *bounds)
        else:
            values = (1 - shares) * low + shares * high
        return np.clip(np.exp(values) if is_logarithmic else values, self.low, self.high)

    def levels(self, points: int) -> np.ndarray:
        """Of a grid: from end to end of a range, or the middles of equally likely parts of a bell."""
        if self.values:
            return np.array(self.values)
        return self.at((np.arange(points) + 0.5) / points if self.width or points == 1 else np.linspace(0, 1, points))


def _bell(entry: Entry, distribution: str, unit: str) -> tuple[float, float]:
    if distribution == "normal":
        return entry.number("mean", unit), entry.number("sd", unit, is_positive=True)
    if "median" in entry or "gsd" in entry:
        if "mean" in entry or "sd" in entry:
            raise entry.error("distribution", "give mean and sd, or median and gsd, not some of both.")
        if not (factor := entry.number("gsd", "")) > 1:
            raise entry.error("gsd", f"gsd is the factor of one standard deviation, so above 1, not {factor:g}.")
        return math.log(entry.number("median", unit, is_positive=True)), math.log(factor)
    mean, sd = (entry.number(key, unit, is_positive=True) for key in ("mean", "sd"))
    variance = math.log1p(min(sd / mean, 1e100) ** 2)
    return math.log(mean) - variance / 2, max(math.sqrt(variance), 1e-300)


def range_of(entry: Entry, unit: str) -> tuple[float, float]:
    if "range" not in entry:
        return -math.inf, math.inf
    ends = entry.numbers("range", unit)
    if len(ends) != 2 or not ends[0] < ends[1]:
        raise entry.error("range", f"range must be [lowest, highest], not {quoted(entry.get('range'))}.")
    return ends[0], ends[1]


def read_spread(entry: Entry, unit: str, words: int = 0) -> Spread:
    """`words` is how many it chooses from, if its values are no numbers."""
    others = [key for key in KEYS if key in entry and key != "values"]
    if "values" in entry:
        if others:
            raise entry.error(others[0], f"give values or {others[0]}, not both.")
        values = tuple(map(float, range(words))) or tuple(entry.numbers("values", unit))
        return Spread("list", min(values), max(values), values=values)
    if not set(others) - {"points"}:
        return Spread("")
    usual = "log-normal" if "median" in entry else "normal" if "mean" in entry else "uniform"
    written = "".join(filter(str.isalpha, entry.text("distribution", usual).lower()))
    known = {name.replace("-", ""): name for name in DISTRIBUTIONS}
    distribution = known.get(written) or entry.choice("distribution", DISTRIBUTIONS)
    for key in DISTRIBUTIONS["log-normal"]:
        if key in entry and key not in DISTRIBUTIONS[distribution]:
            raise entry.error(key, f"a {distribution} distribution takes no {key}.")
    low, high = range_of(entry, unit)
    if not DISTRIBUTIONS[distribution]:
        entry.get("range")
    if distribution.startswith("log") and not (high if DISTRIBUTIONS[distribution] else low) > 0:
        raise entry.error("range", f"the range of a {distribution} distribution must be above 0.")
    return Spread(distribution, low, high, *(_bell(entry, distribution, unit) if DISTRIBUTIONS[distribution] else ()))
