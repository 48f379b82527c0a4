"""The loops that numba compiles. They are serial, allocate nothing, and read `records`.

Risk: `tables.lookup` hands each source to `strips`, `compact`, `rings` or `polar`. The last three
iterate by `blocks`. `radial` and `vectors` hold the shared arithmetic. On a large grid, `folded`
takes the fans of points from `compact`.

Fitting: `fan_fitting` does the arithmetic of `tables.fans`.

Bounds of the risk: `upper_bounds`, which reads the tables through `ranges`.

Deaths: `sampling` cuts receptors into samples, `sweeping` finds those that each event reaches, and
`deaths` counts them with the distributions of `fatality_pmf`.
"""
