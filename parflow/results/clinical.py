"""The units in which people read results."""

from typing import NamedTuple

from parflow.model.plausibility import MMHG


class Unit(NamedTuple):
    name: str
    size: float  # in SI units


_PRESSURES = ("pressure", "systolic", "diastolic", "mean_pressure", "pulse_pressure")
_FLOWS = ("flow", "mean_flow", "peak_flow")
_SHEAR = dict.fromkeys(("mean_shear", "peak_shear"), Unit("Pa", 1.0))

CLINICAL = (
    dict.fromkeys(_PRESSURES, Unit("mmHg", MMHG))
    | dict.fromkeys(_FLOWS, Unit("mL/s", 1e-6))
    | _SHEAR
    | {"wall_loss": Unit("uJ", 1e-6), "area": Unit("mm^2", 1e-6), "length": Unit("cm", 1e-2)}
)
SI = (
    dict.fromkeys(_PRESSURES, Unit("Pa", 1.0))
    | dict.fromkeys(_FLOWS, Unit("m^3/s", 1.0))
    | _SHEAR
    | {"wall_loss": Unit("J", 1.0), "area": Unit("m^2", 1.0), "length": Unit("m", 1.0)}
)
Units = dict[str, Unit]


def heading(quantity: str, units: Units) -> str:
    return f"{quantity} [{units[quantity].name}]"


def flow_unit(flow: float) -> Unit:
    """The one in which a flow of this size is usually given."""
    if abs(flow) >= 1e-8:
        return CLINICAL["flow"]
    return Unit("uL/min", 1e-9 / 60) if abs(flow) >= 1e-8 / 60 else Unit("nL/min", 1e-12 / 60)


def length_unit(length: float) -> Unit:
    return Unit("mm", 1e-3) if length >= 3e-4 else Unit("um", 1e-6)
