"""Build a case in Python: a cuff squeezes the middle of a vein."""

import numpy as np

import parflow

wall = {"kind": "vein", "radius": "5 mm", "thickness": "0.5 mm", "e_inf": "2.6 MPa"}
case = parflow.build_case(
    {
        "vessel": [{"name": "vein", "from": "a", "to": "b", "length": "60 cm"} | wall],
        "outlet": [{"node": "a", "reflection": 0}, {"node": "b", "reflection": 0}],
        "run": {"dx": "1 mm", "t_end": "0.3 s"},
        "output": {"fields": "10 ms"},
    }
)
x = np.linspace(0, 1, 201)
case.set_profile("vein", x, p_ext=2000 * np.exp(-(((x - 0.5) / 0.05) ** 2)))

area = parflow.simulate(case).field("vein").area  # [time, cell]
print(f"narrowest: {(area / area[0]).min():.0%} of the area at rest")
