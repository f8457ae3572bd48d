"""Run a built-in case, and read a waveform."""

import parflow

result = parflow.simulate(parflow.load_case("adan56", {"run.start": "periodic", "run.cycles": 3}))
mmhg = result.waveform("brachial_L").pressure / 133.322
print(f"brachial pressure: {mmhg.max():.0f}/{mmhg.min():.0f} mmHg")
