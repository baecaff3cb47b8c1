"""The sizes past which input is refused. Readers test them before they allocate."""

FILE_BYTES = 1 << 30
NODES = 200_000
MATRIX_NODES = 10_000
VEHICLES = 200_000
VEHICLE_TYPES = 1_000
PERIODS = 31
NESTING = 32
# Below this a double holds every whole number, and sums of a million of them, without error that matters.
MAGNITUDE = 1e12
