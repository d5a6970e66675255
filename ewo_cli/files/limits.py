"""The largest input that is read. Each lies well above real use, and is refused quickly."""

MB = 1_000_000

YAML_BYTES = 10 * MB
YAML_DEPTH = 20
YAML_VALUES = 1_000_000  # with every alias expanded
EXTENDS_DEPTH = 20
TABLE_BYTES = 500 * MB
TABLE_ROWS = 20_000_000
TABLE_COLUMNS = 2_000
WORKBOOK_BYTES = 500 * MB  # unpacked
SHEET_CELLS = 20_000_000  # from the first cell to the last one that holds something
LARGEST_NUMBER = 1e15
LARGEST_WHOLE_NUMBER = 1_000_000_000
