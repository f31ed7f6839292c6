"""From the few figures on a datasheet to a commented case file. docs/how-to/datasheet.md gives the method."""
