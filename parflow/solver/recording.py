"""What a rank records as it runs: probes, snapshots, and a monitor of how periodic the run is."""

import numpy as np

from parflow.kernels.sampling import Recorder
from parflow.model.columns import counting
from parflow.solver.mesh import LocalMesh
from parflow.solver.schedule import Schedule

MONITOR_SAMPLES = 100  # per cycle


def _recorder(points: np.ndarray, times: np.ndarray, values: np.ndarray) -> Recorder:
    counts = np.zeros((2, 1), np.int64)
    return Recorder(points, np.r_[times, np.inf], values, np.zeros((2, 3 * len(points))), *counts)


def _rows_of(places: np.ndarray, count: int) -> np.ndarray:
    return (places[:, None] * count + np.arange(count)).ravel()


def _sites(mesh: LocalMesh, name: str, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows and the points of the own vessels that a recorder watches: those with cells, then with links."""
    part, rows, points = mesh.part, [], []
    for holder, watched, is_own in (mesh, part.watched, True), (mesh.links, part.watched_links, part.lumped.is_own):
        chosen = np.flatnonzero((getattr(watched, name) >= 0) & is_own)
        rows.append(_rows_of(getattr(watched, name)[chosen], len(positions)))
        points.append(holder.points_at(np.repeat(chosen, len(positions)), np.tile(positions, len(chosen))))
    return np.concatenate(rows), np.concatenate(points)


def _pieces(mesh: LocalMesh) -> tuple[np.ndarray, np.ndarray]:
    """The rows and the points of every own cell and link."""
    part, (vessel, within) = mesh.part, counting(mesh.part.lumped.division.links)
    links = np.flatnonzero(part.lumped.is_own[vessel])
    of_cells = part.watched.first_piece[mesh.cells.vessel] + mesh.cells.within
    of_links = (part.watched_links.first_piece[vessel] + within)[links]
    return np.r_[of_cells, of_links], np.concatenate([mesh.points_of_cells(), mesh.links.points_in(links, 0.5)])


class Recording:
    """`rows` gives each point's row in the whole network's arrays, by recorder."""

    def __init__(self, mesh: LocalMesh, schedule: Schedule) -> None:
        self.schedule, self.output = schedule, mesh.part.case.output
        sites = {
            "probes": _sites(mesh, "probe", np.array(self.output.positions, float)),
            "fields": _pieces(mesh) if self.output.fields else _sites(mesh, "probe", np.zeros(0)),
            "monitor": _sites(mesh, "monitor", np.array([0.5])),
        }
        self.rows = {name: rows for name, (rows, _) in sites.items()}
        self.recorders = {
            name: _recorder(points, np.zeros(0), np.zeros((0, 3 * len(points)))) for name, (_, points) in sites.items()
        }
        self.last_cycles = np.full((3, MONITOR_SAMPLES, len(self.rows["monitor"]), 2), np.nan)

    def _restart(self, name: str, times: np.ndarray) -> None:
        points, values = self.recorders[name].points, self.recorders.pop(name).values
        if len(values) != len(times):
            del values  # frees the old samples first
            values = np.zeros((len(times), 3 * len(points)))
        self.recorders[name] = _recorder(points, times, values)

    def _values(self, name: str) -> np.ndarray:
        """[time, point, area | flow | pressure]"""
        values = self.recorders[name].values
        return values.reshape(len(values), len(self.rows[name]), 3)

    def open_window(self, window: range) -> None:
        self._restart("probes", self.schedule.sample_times(window, self.output.sample))
        if self.output.fields:
            self._restart("fields", self.schedule.sample_times(window, self.output.fields, with_end=True))

    def open_cycle(self, cycle: int) -> None:
        start, period = self.schedule.start_of(cycle), self.schedule.period or self.schedule.end
        self._restart("monitor", start + np.arange(MONITOR_SAMPLES) * (period / MONITOR_SAMPLES))

    def close_cycle(self) -> np.ndarray:
        """[this cycle | the two before, time, site, flow | pressure]"""
        self.last_cycles[1:], self.last_cycles[0] = self.last_cycles[:2], self._values("monitor")[:, :, 1:]
        return self.last_cycles

    def samples(self, name: str, until: float = np.inf) -> tuple[np.ndarray, np.ndarray]:
        """The times taken so far, and the values [point, time, area | flow | pressure]."""
        recorder = self.recorders[name]
        count = min(recorder.taken[0], np.searchsorted(recorder.times, until, "right"))
        return recorder.times[:count], self._values(name)[:count].transpose(1, 0, 2)

    def restore(self, name: str, values: np.ndarray) -> None:
        recorder = self.recorders[name]
        recorder.taken[0] = values.shape[1]
        self._values(name)[: values.shape[1]] = values.transpose(1, 0, 2)
