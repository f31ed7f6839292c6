"""The files of each command, their formats, and putting them safely into a results folder."""
