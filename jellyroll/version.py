"""The version of the package, and of the files that it reads and writes."""

VERSION = "0.2.0"
FORMAT_VERSION = 1
