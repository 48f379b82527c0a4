"""The loops over clouds that numba compiles. They are serial and allocate nothing.

`gaussian` and `tabulated` give a cloud at a point, and `tracing` finds where either has some load.
"""
