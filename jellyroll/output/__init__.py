"""Files and pictures. Everything here runs on one rank, and computes nothing that a result lacks."""
