"""Ways to carry a schedule of angles to a greater depth."""

import numpy as np

from qiskit_maxkcut.model.angles import Angles


def fourier_extension(angles: Angles) -> Angles:
    """One more layer, with the same sine series for γ and cosine series for β.

    This is the FOURIER step of Zhou et al., Phys. Rev. X 10, 021067.
    """
    p = angles.p
    old, new = (np.outer(np.arange(n) + 0.5, np.arange(p) + 0.5) * np.pi / n for n in (p, p + 1))
    gammas = np.sin(new) @ np.linalg.solve(np.sin(old), angles.gammas)
    betas = np.cos(new) @ np.linalg.solve(np.cos(old), angles.betas)
    return Angles(gammas, betas, angles.mixer)


def stretch(angles: Angles, p: int) -> Angles:
    """The same schedule over p layers, at least as many as it has.

    The new layers go mostly in the middle, since the first and last few angles of an optimal
    schedule change little with depth.
    """
    from scipy.interpolate import PchipInterpolator

    table = np.column_stack([angles.gammas, angles.betas])
    table = table[: max(len(np.trim_zeros(np.abs(table).sum(axis=1), "b")), 1)]
    last = len(table) - 1
    if last == 0:
        table = np.repeat(table, p, axis=0)
    elif len(table) != p:
        time = np.linspace(0, 1, p)
        lingering = min(p - len(table), 0.6 * last) * np.sin(2 * np.pi * time) / (2 * np.pi)
        table = PchipInterpolator(np.arange(len(table)), table)(last * time + lingering)
    return Angles(table[:, 0], table[:, 1:].reshape(p, *angles.betas.shape[1:]), angles.mixer)


def with_idle_layers(angles: Angles, p: int) -> Angles:
    """p layers that make the same state."""
    idle = np.zeros((p - angles.p, *angles.betas.shape[1:]))
    gammas = np.pad(angles.gammas, (0, len(idle)))
    return Angles(gammas, np.concatenate([angles.betas, idle]), angles.mixer)


def grover_as(mixer: str, k: int, angles: Angles) -> Angles:
    """Grover angles for another mixer: the same state for BKKT, a like one for the field."""
    if mixer == "bkkt":
        return Angles(angles.gammas, -np.outer(angles.betas, np.eye(k)[0]), mixer)
    return Angles(angles.gammas, angles.betas, mixer)
