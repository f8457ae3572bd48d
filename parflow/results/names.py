"""The measures of each table of a report, for those who must know them before there is a result."""

MEASURES = {
    "vessels": (
        *("systolic", "diastolic", "mean_pressure", "pulse_pressure"),
        *("mean_flow", "peak_flow", "mean_shear", "peak_shear", "wall_loss"),
    ),
    "chambers": (
        *("end_diastolic", "end_systolic", "stroke_volume", "ejection_fraction"),
        *("cardiac_output", "peak_pressure", "mean_pressure", "stroke_work"),
    ),
    "valves": (
        *("mean_gradient", "peak_gradient", "mean_flow", "peak_flow"),
        *("forward_volume", "regurgitant_volume", "regurgitant_fraction"),
    ),
    "elements": ("mean_flow", "peak_flow", "mean_pressure", "pulse_pressure", "mean_volume"),
    "stenoses": ("narrowing", "mean_flow", "proximal_pressure", "distal_pressure", "pressure_ratio", "predicted_ratio"),
}
