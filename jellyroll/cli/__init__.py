"""The command line. It imports nothing heavy until its input has been checked."""
