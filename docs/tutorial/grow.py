"""Grows a made-up arterial tree into a ball of tissue, and writes it as SWC, in mm: python grow.py arteries.swc"""

import sys

import numpy as np

random = np.random.default_rng(4)
tissue = random.normal(size=(160, 3))
tissue *= [60, 40, 35] * random.random((160, 1)) ** 0.2 / np.linalg.norm(tissue, axis=1, keepdims=True)
points = [(np.array([0.0, -75.0, 0.0]), 2.2, -1)]  # place, radius, parent


def grow(start, heading, fed):
    """One branch towards the tissue that it feeds, with a radius by Murray's law, and then its two daughters."""
    origin, radius = points[start - 1][0], 2.2 * (len(fed) / len(tissue)) ** (1 / 3)
    way = (fed.mean(axis=0) - origin) * (0.45 if len(fed) > 1 else 1)
    bend = 0.4 * np.linalg.norm(way) * heading
    for x in np.linspace(0, 1, 13)[1:]:
        narrowing = 0.55 * np.exp(-(((x - 0.5) / 0.12) ** 2)) * (len(points) // 12 == 1)  # in the second branch
        points.append((origin + 2 * x * (1 - x) * bend + x * x * way, radius * (1 - narrowing), start))
        start = len(points)
    if len(fed) > 1:
        spread = fed - fed.mean(axis=0)
        side = spread @ np.linalg.svd(spread)[2][0] > 0
        for part in sorted([fed[side], fed[~side]], key=lambda part: part[:, 0].mean()):
            grow(start, (way - bend) / np.linalg.norm(way - bend), part)


grow(1, np.array([0.0, 1.0, 0.0]), tissue)
rows = [(number, 3, *place, radius, parent) for number, (place, radius, parent) in enumerate(points, 1)]
np.savetxt(sys.argv[1], rows, "%d %d %.3f %.3f %.3f %.3f %d", header="id type x y z radius parent")
