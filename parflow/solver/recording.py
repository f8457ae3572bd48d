"""What a rank records as it runs: probes, snapshots, and a monitor of how periodic the run is."""

import numpy as np

from parflow.kernels.sampling import Recorder
from parflow.solver.mesh import LocalMesh
from parflow.solver.schedule import Schedule

MONITOR_SAMPLES = 100  # per cycle


def _recorder(points: np.ndarray, times: np.ndarray) -> Recorder:
    values, before = np.zeros((len(times), len(points), 3)), np.zeros((len(points), 3))
    return Recorder(points, np.r_[times, np.inf], values, before, np.zeros(1, np.int64))


class Recording:
    """`rows` gives each point's row in the whole network's arrays, by recorder."""

    def __init__(self, mesh: LocalMesh, schedule: Schedule) -> None:
        part, self.schedule, self.output = mesh.part, schedule, mesh.part.case.output
        positions, probed = np.array(self.output.positions, float), np.flatnonzero(part.probe >= 0)
        monitored = np.flatnonzero(part.monitor >= 0)
        self.rows = {
            "probes": (part.probe[probed, None] * len(positions) + np.arange(len(positions))).ravel(),
            "fields": mesh.cell_numbers if self.output.fields else np.zeros(0, int),
            "monitor": part.monitor[monitored],
        }
        probes = mesh.points_at(np.repeat(probed, len(positions)), np.tile(positions, len(probed)))
        points = {
            "probes": probes,
            "fields": mesh.points_of_cells() if self.output.fields else probes[:0],
            "monitor": mesh.points_at(monitored, np.full(len(monitored), 0.5)),
        }
        self.recorders = {name: _recorder(where, np.zeros(0)) for name, where in points.items()}
        self.previous_pressures = np.zeros((MONITOR_SAMPLES, len(monitored)))

    def _restart(self, name: str, times: np.ndarray) -> None:
        points = self.recorders.pop(name).points  # frees the old samples first
        self.recorders[name] = _recorder(points, times)

    def open_window(self, window: range) -> None:
        self._restart("probes", self.schedule.sample_times(window, self.output.sample))
        if self.output.fields:
            self._restart("fields", self.schedule.sample_times(window, self.output.fields, with_end=True))

    def open_cycle(self, cycle: int) -> None:
        start, period = self.schedule.start_of(cycle), self.schedule.period or self.schedule.end
        self._restart("monitor", start + np.arange(MONITOR_SAMPLES) * (period / MONITOR_SAMPLES))

    def close_cycle(self) -> float:
        """The largest RMS change of pressure since the last cycle, relative to the RMS pressure."""
        pressures, change, size = self.recorders["monitor"].values[:, :, 2], 0.0, 1e-300
        for now, before in zip(pressures, self.previous_pressures, strict=True):
            change, size = change + (now - before) ** 2, size + now**2  # in one order on any rank
        self.previous_pressures = pressures.copy()
        return float(np.sqrt(change / size).max(initial=0))

    def samples(self, name: str, until: float = np.inf) -> tuple[np.ndarray, np.ndarray]:
        """The times taken so far, and the values [point, time, area | flow | pressure]."""
        recorder = self.recorders[name]
        count = min(recorder.taken[0], np.searchsorted(recorder.times, until, "right"))
        return recorder.times[:count], recorder.values[:count].transpose(1, 0, 2)

    def restore(self, name: str, values: np.ndarray) -> None:
        recorder = self.recorders[name]
        recorder.taken[0] = values.shape[1]
        recorder.values[: values.shape[1]] = values.transpose(1, 0, 2)
