"""The largest input that is read. Each lies well above real use, and is refused quickly."""

MB = 1_000_000

YAML_BYTES = 10 * MB
YAML_DEPTH = 20
YAML_VALUES = 1_000_000  # with every alias expanded
EXTENDS_DEPTH = 20
TABLE_BYTES = 300 * MB
TABLE_ROWS = 6_000_000
TABLE_CELLS = 40_000_000
TABLE_COLUMNS = 2_000
LINE_CHARACTERS = 2_000_000
RESULT_ROOM = 8  # a result's table may be this many times as large
WORKBOOK_BYTES = 300 * MB  # unpacked
SHEET_CELLS = 8_000_000  # from the first cell to the last one that holds something
LARGEST_NUMBER = 1e15
LARGEST_WHOLE_NUMBER = 1_000_000_000
