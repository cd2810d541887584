"""Limits on input, well above real use. Beyond them a file is refused before it is expanded."""

MOST_FILE_BYTES = 4_000_000_000
MOST_ROWS = 20_000_000
MOST_CELLS = 400_000_000
MOST_COLUMNS = 16_384
MOST_NESTING = 50
# A file may always grow to the first figure; beyond it, only to this multiple of its own size.
FREE_ALIAS_VALUES, MOST_ALIAS_GROWTH = 1_000_000, 100
FREE_UNPACKED_BYTES, MOST_UNPACKED_GROWTH = 50_000_000, 200
FREE_SHEET_CELLS, MOST_CELLS_PER_BYTE = 20_000_000, 5
