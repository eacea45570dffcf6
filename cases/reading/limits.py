"""The sizes past which input is refused, all far above real use."""

FILE_BYTES = 100_000_000
SETTINGS_BYTES = 1_000_000
ROWS = 2_000_000
COLUMNS = 16_384
CELLS = 20_000_000
WORKBOOK_UNPACKED_BYTES = 250_000_000
SHEET_CELLS = 2_000_000
NAME_CHARACTERS = 1_000
MAGNITUDE = 1e15
PERIODS = 10_000
PERIOD_HOURS = 8784
HOURS = 500_000
# Of units, outages, buses, lines and every other table of a case but its time series.
ITEMS = 100_000
