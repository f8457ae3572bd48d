"""The units in which people read results."""

from typing import NamedTuple

from parflow.model.plausibility import MMHG


class Unit(NamedTuple):
    name: str
    size: float  # in SI units


_PRESSURES = ("pressure", "systolic", "diastolic", "mean_pressure", "pulse_pressure", "drop", "peak_pressure")
_OF_ELEMENTS = ("mean_gradient", "peak_gradient", "proximal_pressure", "distal_pressure")
_VOLUMES = (
    "volume",
    "mean_volume",
    "end_diastolic",
    "end_systolic",
    "stroke_volume",
    "forward_volume",
    "regurgitant_volume",
)
_FRACTIONS = ("ejection_fraction", "regurgitant_fraction", "narrowing")
_ALIKE = dict.fromkeys(("pressure_ratio", "predicted_ratio"), Unit("", 1.0)) | {"stroke_work": Unit("J", 1.0)}
_ALIKE |= dict.fromkeys(("pwv", "wave_speed"), Unit("m/s", 1.0))
_FLOWS = ("flow", "mean_flow", "peak_flow")
_SHEAR = dict.fromkeys(("mean_shear", "peak_shear"), Unit("Pa", 1.0))

CLINICAL = (
    dict.fromkeys(_PRESSURES + _OF_ELEMENTS, Unit("mmHg", MMHG))
    | dict.fromkeys(_VOLUMES, Unit("mL", 1e-6))
    | dict.fromkeys(_FRACTIONS, Unit("%", 1e-2))
    | _ALIKE
    | {"cardiac_output": Unit("L/min", 1e-3 / 60)}
    | dict.fromkeys(_FLOWS, Unit("mL/s", 1e-6))
    | _SHEAR
    | {"wall_loss": Unit("uJ", 1e-6), "area": Unit("mm^2", 1e-6), "length": Unit("cm", 1e-2)}
    | {"transit_time": Unit("ms", 1e-3)}
)
SI = (
    dict.fromkeys(_PRESSURES + _OF_ELEMENTS, Unit("Pa", 1.0))
    | dict.fromkeys(_VOLUMES, Unit("m^3", 1.0))
    | dict.fromkeys(_FRACTIONS, Unit("", 1.0))
    | _ALIKE
    | dict.fromkeys((*_FLOWS, "cardiac_output"), Unit("m^3/s", 1.0))
    | _SHEAR
    | {"wall_loss": Unit("J", 1.0), "area": Unit("m^2", 1.0), "length": Unit("m", 1.0)}
    | {"transit_time": Unit("s", 1.0)}
)
Units = dict[str, Unit]


def heading(quantity: str, units: Units) -> str:
    return f"{quantity} [{units[quantity].name}]".removesuffix(" []")


def flow_unit(flow: float) -> Unit:
    """The one in which a flow of this size is usually given."""
    if abs(flow) >= 1e-8:
        return CLINICAL["flow"]
    return Unit("uL/min", 1e-9 / 60) if abs(flow) >= 1e-8 / 60 else Unit("nL/min", 1e-12 / 60)


def unit_of(quantity: str, size: float) -> Unit:
    return flow_unit(size) if quantity in _FLOWS else CLINICAL[quantity]


def length_unit(length: float) -> Unit:
    return Unit("mm", 1e-3) if length >= 3e-4 else Unit("um", 1e-6)
