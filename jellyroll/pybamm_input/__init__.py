"""What a user brings from PyBaMM: parameter sets, BPX files and models.

library        importing PyBaMM, and what identifies it as it is installed
bpx_file       a BPX file as PyBaMM's parameters
sources        a set, a file or an object as one `Parameters`
parameters     those parameters, and their active materials
model          PyBaMM's model, with the options that the parameters and the coupling call for
usage          which parameters that model uses, which it leaves out, and which are placeholders
parameter_set  the plain numbers in a set
wound_case     a case from those numbers

PyBaMM takes seconds to import, so no module here imports it before it is needed.
"""
