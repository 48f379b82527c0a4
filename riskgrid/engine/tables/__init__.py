"""The fast path's preparation: footprints as the tables that the kernels read.

`terms` turns each outcome into terms: round and wedge terms by `wedges` and `radial_fits`, and bent
footprints by `fans`. `sources` gathers the terms by source, and has `folding` sum those of a line
or an area into one table. `lookup` stores all of these, and has the kernels sum them.
"""
