"""Sizes past which input is refused at once. All are far above real use."""

VESSELS = 20_000_000
CELLS = 1_000_000_000
ENDS_AT_A_NODE = 1_000
CYCLES = 1_000_000
STEPS = 10**12
HARMONIC = 10_000
TABLE_BYTES = 2 * 1024**3
DOCUMENT_BYTES = 128 * 1024**2  # TOML, YAML, .in, and a workbook once unpacked
GEOMETRY_BYTES = 1024**3
SEGMENTS = 10_000_000
COLUMNS = 1_000
NESTING = 32
YAML_NODES = 5_000_000  # with aliases expanded
UNIT_CHARACTERS = 64
STUDY_FILE_BYTES = 16 * 1024**2
PARAMETERS, MEASURES = 1_000, 2_000
MEMBERS = 1_000_000
STUDY_NUMBERS = 250_000_000  # parameters, measures and samples of all members
