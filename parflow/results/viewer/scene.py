"""What the page holds: the vessels' shapes and names, their values over a beat, and what to say of them."""

import base64
from typing import Any

import numpy as np

from parflow.model.case import Case
from parflow.model.shape import bends, mean_radius
from parflow.model.wall import radius_at
from parflow.results import layout
from parflow.results.clinical import length_unit
from parflow.results.result import Result
from parflow.results.viewer import quantities
from parflow.results.viewer.quantities import Quantity

MOST_POINTS, MOST_PER_VESSEL = 120_000, 17
WIDE_RANGE = 10  # between a small vessel's peak and the highest, from which on a scale is logarithmic
LEVELS = 2**16 - 1


def _packed(values: np.ndarray, kind: str = "<f4") -> str:
    return base64.b64encode(values.astype(kind).tobytes()).decode()


def _widest(case: Case, probed: np.ndarray, most: int) -> np.ndarray:
    """Probed vessels come first."""
    has_none = ~np.isin(np.arange(len(case.vessels)), probed)
    return np.sort(np.lexsort((-mean_radius(case), has_none))[:most])


def _points_of(case: Case, shown: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The vessel and position of each: where its course or its radius bends, and evenly between."""
    vessel, x = (np.r_[pair] for pair in zip(layout.turns(case), bends(case), strict=True))
    rows = np.flatnonzero(np.isin(vessel, shown))
    rows = rows[:: 1 + len(rows) // MOST_POINTS]
    evenly = int(np.clip(MOST_POINTS // (3 * len(shown)), 3, MOST_PER_VESSEL))
    return layout.with_even_points(shown, evenly, vessel[rows], x[rows])


def _facing(points: np.ndarray) -> np.ndarray:
    """The rotation that shows a network from its widest side. A flat one stays as it is."""
    if not np.ptp(points[:, 2]):
        return np.eye(3)
    axes = np.linalg.eigh(np.cov(points.T))[1][:, ::-1]
    return axes * [1, 1, np.sign(np.linalg.det(axes))]


def _scale(quantity: Quantity, values: np.ndarray, over_throat: np.ndarray) -> dict[str, Any]:
    sizes = abs(values) if quantity.is_size else values
    if not (is_known := np.isfinite(sizes).all(axis=(1, 2))).any():
        return {"low": 0, "high": 1, "isLog": False}
    peaks = (sizes.max(axis=2) * over_throat**quantity.narrowing)[is_known].max(axis=1)
    low, high = sizes[is_known].min(), peaks.max()
    if quantity.is_size and high > 0 and high > WIDE_RANGE * (small := np.percentile(peaks[peaks > 0], 5)):
        return {"low": max(small / 2, 1e-6 * high), "high": high, "isLog": True}
    return {"low": low, "high": max(high, low + 1e-4 * abs(low)) or 1, "isLog": False}


def _series(quantity: Quantity, over_throat: np.ndarray) -> dict[str, Any]:
    """Each curve takes two bytes a sample. `over_throat` is each probe's radius over the least of its vessel."""
    values = quantity.values / quantity.unit.size
    low, span = values.min(axis=2, keepdims=True), np.ptp(values, axis=2, keepdims=True)
    levels = np.nan_to_num(np.rint(LEVELS * (values - low) / np.where(span > 0, span, 1)))
    about = {
        "name": quantity.name,
        "unit": quantity.unit.name,
        "isSize": quantity.is_size,
        "narrowing": quantity.narrowing,
    }
    packed = {"levels": _packed(levels, "<u2"), "lows": _packed(low), "steps": _packed(span / LEVELS)}
    return about | _scale(quantity, values, over_throat) | packed


def _notes(case: Case, result: Result | None, shown: np.ndarray, probed: np.ndarray) -> list[str]:
    count, grey = len(case.vessels), np.count_nonzero(~np.isin(shown, probed))
    notes = {
        f"Thinned to the widest {len(shown):,} of {count:,} vessels; --most-vessels shows more.": len(shown) < count,
        "The nodes have no coordinates, so the layout is automatic.": case.coordinates is None,
        "The result has no probes, so only its network is shown.": result and not len(probed),
        "Grey vessels were not probed.": len(probed) and grey,
        "The run failed, so this is what it had computed by then.": result and not result.attributes["complete"],
    }
    return [note for note, holds in notes.items() if holds]


def scene_of(case: Case, result: Result | None, most_vessels: int) -> dict[str, Any]:
    from matplotlib import colormaps

    probed = np.unique(result.read("probes/vessel")) if result else np.zeros(0, int)
    shown = _widest(case, probed, most_vessels)
    beat = quantities.of_result(result, shown) if result and len(probed) else quantities.of_case(case, shown)
    (vessel, x), nodes = _points_of(case, shown), case.vessels.nodes()[shown]
    points = layout.points_along(case, vessel, x)
    points = (points - points.mean(axis=0)) @ _facing(points)
    points -= (points.min(axis=0) + points.max(axis=0)) / 2
    radii, unit = radius_at(case, vessel, x), length_unit(np.median(case.vessels.length[shown]))
    size = max(np.ptp(points, axis=0).max(), radii.max())
    starts = np.searchsorted(vessel, shown)
    at_probes = radius_at(case, np.repeat(shown, len(beat.places)), np.tile(beat.places, len(shown)))
    over_throat = at_probes.reshape(len(shown), -1) / np.minimum.reduceat(radii, starts)[:, None]
    inlets = [inlet.node for inlet in case.inlets if not inlet.is_outlet]
    outlets = np.r_[case.outlets.node, [inlet.node for inlet in case.inlets if inlet.is_outlet]]
    return {
        "title": case.name,
        "notes": _notes(case, result, shown, probed),
        "names": case.vessels.name[shown].tolist(),
        "nodes": case.nodes[nodes].ravel().tolist(),
        "inlets": np.flatnonzero(np.isin(nodes, inlets)).tolist(),  # as 2 * vessel + side
        "outlets": np.flatnonzero(np.isin(nodes, outlets)).tolist(),
        "lengths": _packed(case.vessels.length[shown] / unit.size),
        "lengthUnit": unit.name,
        "size": size / unit.size,  # points and radii are in shares of this
        "isToScale": case.coordinates is not None,
        "starts": _packed(np.r_[starts, len(vessel)], "<u4"),
        "points": _packed(points / size),
        "radii": _packed(radii / size),
        "along": _packed(x),
        "time": beat.time.tolist(),
        "period": beat.length,
        "places": beat.places.tolist(),
        "radiiAtPlaces": _packed(at_probes / size),
        "quantities": [_series(quantity, over_throat) for quantity in beat.quantities],
        "palette": colormaps["viridis"](np.arange(256), bytes=True)[:, :3].tolist(),
    }
