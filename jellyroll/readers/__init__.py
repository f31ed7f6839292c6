"""The readers of other people's files."""

from jellyroll.readers.text import files_read, read_lines, read_text

__all__ = ["files_read", "read_lines", "read_text"]
