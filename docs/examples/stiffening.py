"""Change a case in a loop: a stiffer wall raises the pulse pressure."""

import numpy as np

import parflow

original = parflow.load_case("bifurcation")
for factor in 1, 2, 4:
    case = original.copy()
    case.vessels.e_inf *= factor
    case.vessels.e_0 *= factor
    pulse = np.ptp(parflow.simulate(case).waveform("aorta").pressure)
    print(f"{factor} times as stiff: pulse pressure {pulse / 133.322:.0f} mmHg")
