"""What the user adds to a graph."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from parflow.geometry.readers.simvascular import Windkessels
from parflow.model.boundaries import Waveform
from parflow.model.settings import Blood
from parflow.studies.tuning.pulses import Pulse


@dataclass(slots=True)
class Inflow:
    flow: float | Waveform | None = None
    source: str = ""
    period: float | None = None


@dataclass(slots=True)
class Wishes:
    name: str
    unit: float | None = None
    inlets: Sequence[Any] = ()
    inflow: Inflow = field(default_factory=Inflow)
    pressure: Pulse | None = None
    walls: str | None = None
    blood: Blood = field(default_factory=Blood)
    all_pieces: bool = False
    windkessels: Windkessels | None = None
    outlets: Sequence[Any] = ()  # the ends that those belong to

    @property
    def has_boundaries(self) -> bool:
        return bool(len(self.inlets) or self.inflow.flow or self.pressure or self.windkessels)
