"""The compressed tree state: its speed, and its distance from exact and published values."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from harness import Report, best_seconds, load_prototype, option_parser, verdict

import qiskit_maxkcut as mk
from qiskit_maxkcut.model.mixers import mixer_matrices


def speed(report: Report, quick: bool, prototype: Any) -> None:
    angles, bond = mk.known_angles(3, 10, 20), 16 if quick else 64
    ours = best_seconds(lambda: mk.deep_cut_fraction(3, 10, angles, bond))
    text = (
        f"At k = 3, degree 10, p = 20 and bond {bond}, a value with its error takes {ours:.2f} s."
    )
    if prototype:
        mixers = mixer_matrices(3, angles)
        theirs = best_seconds(lambda: prototype.compressed(3, 10, angles.gammas, mixers, bond), 1)
        text += (
            f" A plain NumPy version without symmetry or error estimate takes {theirs:.1f} s, so "
            f"ours is {theirs / ours:.1f}x faster (target 5x: {verdict(theirs >= 5 * ours)})."
        )
    report.text(text)


def accuracy(report: Report, quick: bool, data: Path | None) -> None:
    def worst(
        cases: list[tuple[int, int, mk.Angles, float]], name: str, limit: float
    ) -> list[object]:
        found = [(mk.deep_cut_fraction(*case[:3], max_bond=64), case[3]) for case in cases]
        misses = [abs(estimate.cut_fraction - true) for estimate, true in found]
        covered = sum(abs(e.cut_fraction - true) <= e.error + 1e-7 for e, true in found)
        return [
            name,
            len(cases),
            f"{max(misses):.1e}",
            covered,
            f"{limit:.0e}",
            verdict(max(misses) <= limit),
        ]

    rows = []
    for p in [8] if quick else [8, 9]:
        known = [(degree, mk.known_angles(3, degree, p)) for degree in (5, 10, 20, 40)]
        cases = [(3, degree, a, mk.tree_cut_fraction(3, degree, a)) for degree, a in known]
        rows.append(worst(cases, f"exact, k = 3, p = {p}, degrees 5, 10, 20, 40", 5e-5))
    if data:
        published = json.loads((data / "maxcut_published.json").read_text())
        cases = [
            (2, r["degree"], mk.Angles(r["gammas"], r["betas"]), r["cut_fraction"])
            for r in published
        ]
        rows.append(worst(cases, "published, k = 2, up to p = 17", 2e-4))
    report.text("At bond 64, on optimal angles. The published values are good to 1e-7.")
    report.table(
        ["reference", "cases", "largest error", "within the stated error", "target", ""], rows
    )


def calibration(report: Report, quick: bool) -> None:
    rng, found = np.random.default_rng(1221), {}
    models = [(2, "grover", 10), (3, "grover", 7), (4, "grover", 6), (5, "grover", 5)]
    models += [(3, "bkkt", 6), (4, "transverse-field", 5)]
    for case in range(18 if quick else 360):
        k, mixer, deepest = models[case % 6]
        p, degree = deepest - int(rng.integers(3)), int(rng.choice([3, 4, 6, 10, 20, 40]))
        kind, roughness = [("smooth", 0.03), ("perturbed", 0.3), ("rough", 2.0)][case // 6 % 3]
        gammas = (
            np.linspace(0.7, 1.8, p) / np.sqrt(degree) * (1 + roughness * rng.uniform(-1, 1, p))
        )
        betas = np.linspace(-1.1, -0.3, p)
        betas = -np.outer(betas, np.eye(k)[0]) if mixer == "bkkt" else betas
        angles = mk.Angles(gammas, betas + roughness * rng.normal(size=betas.shape), mixer)
        bond = int(rng.choice([4, 6, 8, 12, 16, 24, 32, 48]))
        estimate = mk.deep_cut_fraction(k, degree, angles, bond)
        errors = (
            abs(estimate.cut_fraction - mk.tree_cut_fraction(k, degree, angles)),
            estimate.error,
        )
        for group in "all", f"{kind} angles", "bond 4 to 12" if bond <= 12 else "bond 16 to 48":
            found.setdefault(group, []).append(errors)
    rows = []
    for group, errors in sorted(found.items()):
        true, stated = np.transpose(errors)
        covered, ratio = np.mean(true <= stated), np.median(stated) / np.median(true)
        met = verdict(covered >= 0.95 and ratio < 10) if group == "all" else ""
        rows.append(
            [group, len(true), f"{covered:.1%}", f"{np.median(true):.1e}", f"{ratio:.1f}x", met]
        )
    report.text(
        "The stated error against the true one, on random cases (k = 2 to 5, all mixers, p = 3 to "
        "10, degree 3 to 40) that took no part in fitting it."
    )
    header = [
        "cases",
        "count",
        "within the stated error",
        "median true error",
        "median stated over it",
    ]
    report.table([*header, "target: 95%, under 10x"], rows)


def main() -> None:
    options = option_parser(__doc__).parse_args()
    report = Report("deep", options.quick)
    speed(report, options.quick, load_prototype(options.prototypes, "compressed_tree"))
    accuracy(report, options.quick, options.data)
    calibration(report, options.quick)


if __name__ == "__main__":
    main()
