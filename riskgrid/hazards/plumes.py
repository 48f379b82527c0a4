"""A steady plume, whose load is bounded by that of the same mass released as a puff."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from riskgrid.core.arrays import Floats, Ints
from riskgrid.hazards.clouds import Cloud, CrossSection, Puff
from riskgrid.hazards.kernels.records import HUGE_RATIO, PLUME
from riskgrid.physics import dense_gas, dispersion


@dataclass(frozen=True, kw_only=True, eq=False)
class Plume(Cloud):
    #: The dense outline: its length upwind, and w₀ and k of its half-width w₀ + k·x^(2/3).
    upwind: Floats
    first_width: Floats
    widening: Floats
    #: The same mass released at once, whose load this never exceeds: on the centreline while
    #: passive, since a puff is narrower than a plume that meanders, and everywhere while dense.
    puff: Puff | None
    #: The puff's mass and spreads. Rows are told apart by the plume's own columns alone, and two
    #: classes of stability can give a plume the same spreads.
    of_puff: Floats

    def as_records(self) -> Any:
        pairs = self.own_records(PLUME, dense_gas.PLUME)
        if self.puff is not None:
            pairs[:, 1] = self.puff.as_records()[:, 0]
        return pairs

    def section(self, rows: Ints, along: Floats) -> CrossSection:
        sigma_y, sigma_z, reflection = self.passive_terms(rows, along)
        free = dispersion.plume_axis(self.amount[rows], self.wind[rows], sigma_y, sigma_z)
        concentration = free * reflection
        if self.dense:
            fraction = dense_gas.fraction_at(dense_gas.PLUME, self.curves[rows], along)
            near = along <= self.passive_transition[rows]
            concentration = np.where(near, self.density[rows] * fraction, concentration)
        exposure = self.max_exposure[rows] + np.zeros(concentration.shape)
        if self.puff is not None:
            ratio, passing = self._compare_with_puff(self.puff, rows, along, concentration, free)
            if self.lfl_concentration is None:
                exposure = np.minimum(ratio, HUGE_RATIO) ** self.power * passing
            else:
                concentration = concentration * np.minimum(ratio, 1.0)
        return CrossSection(concentration, exposure, sigma_z)

    def _compare_with_puff(
        self, puff: Puff, rows: Ints, along: Floats, concentration: Floats, free: Floats
    ) -> tuple[Floats, Floats]:
        """The puff's concentration over the plume's, and the time that the puff takes to pass."""
        centre = puff.section(rows, along)
        other, passing = centre.concentration, centre.exposure
        if self.dense:
            near = along <= puff.passive_transition[rows]
            dense_phase = puff.dense_phase(rows, along, along, along, centre)
            other = np.where(near, dense_phase[0], other)
            passing = np.where(near, dense_phase[1], passing)
        # A thin puff passes overhead where a plume comes down, so raised ones are compared aloft.
        if (raised := self.height[rows] > self.receptor_height[rows]).any():
            sigma_y = puff.spreads(rows, along)
            aloft = dispersion.puff_centre(puff.amount[rows], sigma_y, centre.sigma_z)
            other = np.where(raised, aloft, other)
            concentration = np.where(raised, free, concentration)
        return other / np.maximum(concentration, 1e-200), passing

    def dense_phase(
        self, rows: Ints, distance: Floats, along: Floats, across: Floats, centre: CrossSection
    ) -> tuple[Floats, Floats]:
        width = self.first_width[rows] + self.widening[rows] * np.cbrt(np.maximum(along, 0.0)) ** 2
        inside = (np.minimum(along, 0.0) / self.upwind[rows]) ** 2 + (across / width) ** 2 <= 1.0
        concentration, exposure = centre.concentration, centre.exposure
        if self.puff is not None:
            # A steady plume in a light wind is kilometres wide; a finite mass cannot be.
            other, passing = self.puff.dense_phase(rows, distance, along, across, centre)
            inside = inside & (passing > 0)
            ratio = np.minimum(other / np.maximum(concentration, 1e-200), HUGE_RATIO)
            near = along <= self.puff.passive_transition[rows]
            if self.lfl_concentration is None:
                exposure = np.where(near, ratio**self.power * passing, exposure)
            else:
                concentration = concentration * np.where(near, np.minimum(ratio, 1.0), 1.0)
        return concentration * inside, exposure

    def passage(self, rows: Ints, along: Floats, exposure: Floats) -> Floats:
        """As long as the release, or as its puff takes to pass if that is longer."""
        if self.puff is None:
            return self.max_exposure[rows]
        passing = self.puff.passage(rows, along, self.puff.section(rows, along).exposure)
        return np.maximum(passing, self.max_exposure[rows])

    def at_most_pure(
        self, rows: Ints, concentration: Floats, exposure: Floats
    ) -> tuple[Floats, Floats]:
        """The exposure that keeps the puff's load is longer where the concentration is cut."""
        excess = np.clip(concentration / self.density[rows], 1.0, HUGE_RATIO)
        return np.minimum(concentration, self.density[rows]), exposure * excess**self.power

    def outline(self, rows: Ints, distance: Floats) -> Floats:
        upwind, width, widening = self.upwind[rows], self.first_width[rows], self.widening[rows]
        outer = np.maximum(distance, width)
        # Newton's method on s = x^(2/3). The curve is convex, and this start lies above the root.
        s = np.minimum(np.cbrt(outer) ** 2, (outer - width) / widening)
        for _ in range(7):
            side = width + widening * s
            s = s - (s**3 + side**2 - outer**2) / (3.0 * s**2 + 2.0 * widening * side)
        ahead = np.arctan2(width + widening * s, np.maximum(s, 0.0) ** 1.5)
        behind = (distance**-2 - width**-2) / (upwind**-2 - width**-2)
        angle = np.where(distance >= width, ahead, np.arccos(-np.sqrt(np.clip(behind, 0.0, 1.0))))
        return angle if self.puff is None else np.minimum(angle, self.puff.outline(rows, distance))

    def fronts(self, rows: Ints) -> list[Floats]:
        return super().fronts(rows) + (self.puff.fronts(rows) if self.puff else [])

    def corners(self) -> list[Floats]:
        fronts = self.fronts(np.arange(len(self.wind)))
        flanks = [np.hypot(x, self.first_width + self.widening * np.cbrt(x) ** 2) for x in fronts]
        bound = []
        if puff := self.puff:
            flank = np.hypot(self.passive_transition, puff.half_width(self.passive_transition))
            bound = [puff.curves[:, 0], *puff.corners(), flank]
        return [self.upwind, self.first_width, *fronts[1:], *flanks, *bound]

    def take(self, rows: Ints) -> Self:
        return replace(super().take(rows), puff=self.puff and self.puff.take(rows))
