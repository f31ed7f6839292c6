"""From the few figures on a datasheet to a commented case file. docs/new_case.md gives the method."""
