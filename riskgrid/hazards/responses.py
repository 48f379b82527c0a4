"""How people or structures respond to the intensities of an effect."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from riskgrid.arrays import Floats
from riskgrid.physics.probability import Conversion

#: Named quantities at some positions, in the order in which a reviewer would compute them.
Steps: TypeAlias = Mapping[str, Floats]


class Response(ABC):
    """A probability by way of a score that grows with the harm. Responses can be pickled."""

    @abstractmethod
    def score(self, intensities: Steps) -> Floats:
        """Never NaN; it may be infinite."""

    @abstractmethod
    def probability(self, score: Floats) -> Floats: ...

    @property
    @abstractmethod
    def levels(self) -> tuple[float, ...]:
        """The rising scores at which the probability jumps or levels off; 0 below the first."""

    @property
    def cornered(self) -> bool:
        """Whether the probability has corners between its levels, as one read from a table has."""
        return False


@dataclass(frozen=True)
class Probit(Response):
    """A probit function of the intensities that `arguments` names."""

    name: str
    function: Callable[..., Floats]
    arguments: tuple[str, ...]
    conversion: Conversion

    def score(self, intensities: Steps) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            return self.function(*(intensities[name] for name in self.arguments))

    def probability(self, score: Floats) -> Floats:
        return self.conversion(score)

    @property
    def levels(self) -> tuple[float, ...]:
        return self.conversion.ends

    @property
    def cornered(self) -> bool:
        return self.conversion.method == "table"


@dataclass(frozen=True)
class Threshold(Response):
    """Certain wherever an intensity reaches a value."""

    intensity: str
    value: float

    def score(self, intensities: Steps) -> Floats:
        return intensities[self.intensity]

    def probability(self, score: Floats) -> Floats:
        return (score >= self.value).astype(float)

    @property
    def levels(self) -> tuple[float, ...]:
        return (self.value,)


@dataclass(frozen=True)
class Stated(Response):
    """The effect gives the probability outright, as one of its intensities."""

    intensity: str = "lethality"

    def score(self, intensities: Steps) -> Floats:
        return intensities[self.intensity]

    def probability(self, score: Floats) -> Floats:
        return score

    @property
    def levels(self) -> tuple[float, ...]:
        return (1e-300,)
