"""What the simulated chip's electrodes are attached to."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class Body(Protocol):
    """Lead voltages in continuous time."""

    @property
    def leads(self) -> tuple[str, ...]: ...

    def sample(self, times_s: Floats) -> Floats:
        """[times, leads] in µV. Times ascend, and may start a little before zero.

        The value at a time does not depend on which other times are asked for.
        """
