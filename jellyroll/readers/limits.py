"""The sizes past which a file is refused. Each is far above what a real cell or test needs."""

MAX_CASE_BYTES = 200_000_000  # a case file or a summary, which may hold a profile of `MAX_ROWS`
MAX_TABLE_BYTES = 2_000_000_000  # an export of `MAX_ROWS`, with a hundred columns
MAX_ROWS = 2_000_000  # three weeks of logging at 1 Hz
MAX_LINE = 1_000_000  # characters; a file with longer lines is no table
MAX_TITLE_LINES = 10_000  # above the header, where Novonix writes the whole protocol
