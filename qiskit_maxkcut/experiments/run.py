"""A run before it is scored: all that its figures depend on."""

import secrets
from dataclasses import dataclass, replace

from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.runners.raw_shots import RawShots


@dataclass(frozen=True, eq=False, kw_only=True)
class Run(RawShots):
    """Raw shots, with what they are of and how they are to be scored.

    Attributes:
        fingerprint: Words and checksums that identify the problem.
        angles: The circuit's angles, if they are known.
        noise_factor: How many times the noise of the first circuit the second has, if the run is
            to be mitigated.
        spare: As for `sample`.
        improve: As for `sample`.
        seed: The seed of the repair.
    """

    fingerprint: str
    angles: Angles | None = None
    noise_factor: int | None = None
    spare: str = "repair"
    improve: bool = False
    seed: int | None = 1

    def seeded(self) -> "Run":
        """The same run with a fresh seed if it has none, so that it can be scored again alike."""
        return replace(self, seed=secrets.randbits(32)) if self.seed is None else self
