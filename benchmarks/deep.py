"""The compressed tree state: its speed, and its distance from exact and published values."""

import json
from functools import partial
from pathlib import Path

import numpy as np
from harness import Report, best_seconds, option_parser

import qiskit_maxkcut as mk

DEGREE_GROUPS = {
    "degree 3 to 10": (3, 4, 6, 10),
    "degree 20 to 100": (20, 40, 100),
    "degree 10³ and 10⁴": (10**3, 10**4),
    "degree 10⁵ and 10⁶": (10**5, 10**6),
}
ROUGHNESS = {"smooth angles": 0.03, "perturbed angles": 0.3, "rough angles": 2.0}
# Each k and mixer, with the greatest depth at which its exact value is quick.
MODELS = (
    (2, "grover", 10),
    (3, "grover", 7),
    (4, "grover", 6),
    (5, "grover", 5),
    (3, "bkkt", 6),
    (4, "transverse-field", 5),
    (4, "xy", 5),
)


def speed(report: Report, quick: bool) -> None:
    bond, rows, known = 16 if quick else 64, [], mk.known_angles(3, 40, 20)
    for degree in 10, 10**6:
        angles = mk.Angles(known.gammas * (40 / degree) ** 0.5, known.betas)
        work = partial(mk.deep_cut_fraction, 3, degree, angles, bond)
        error = work().error
        rows.append([f"{degree:,}", f"{best_seconds(work, 2):.2f}", f"{error:.1e}"])
    report.text(f"One value with its error, at k = 3, p = 20 and bond {bond}.")
    report.table(["degree", "seconds", "stated error"], rows)


def accuracy(report: Report, quick: bool, data: Path | None) -> None:
    def worst(name: str, cases: list[tuple[int, int, mk.Angles, float]]) -> list[object]:
        found = [(mk.deep_cut_fraction(*case[:3], max_bond=64), case[3]) for case in cases]
        misses = [abs(estimate.cut_fraction - true) for estimate, true in found]
        covered = sum(abs(e.cut_fraction - true) <= e.error + 1e-7 for e, true in found)
        return [name, len(cases), f"{max(misses):.1e}", covered]

    p = 6 if quick else 8
    known = [mk.known_row(3, degree, p) for degree in (5, 10, 20, 40)]
    cases = [(3, row.degree, row.angles, row.cut_fraction) for row in known]
    rows = [worst(f"exact, k = 3, p = {p}, degrees 5, 10, 20, 40", cases)]
    angles = mk.large_degree_limit(3, p).at_degree(10**6)
    cases = [(3, 10**6, angles, mk.tree_cut_fraction(3, 10**6, angles))]
    rows.append(worst(f"exact, k = 3, p = {p}, degree 10⁶", cases))
    if data:
        published = json.loads((data / "maxcut_published.json").read_text())
        cases = [
            (2, r["degree"], mk.Angles(r["gammas"], r["betas"]), r["cut_fraction"])
            for r in published[:: 10 if quick else 1]
        ]
        rows.append(worst("published, k = 2, up to p = 17, good to 1e-7", cases))
    report.text("At bond 64, on optimal angles.")
    report.table(["reference", "cases", "largest error", "within the stated error"], rows)


def calibration(report: Report, quick: bool) -> None:
    rng, found = np.random.default_rng(1221), {}
    for case in range(21 if quick else 420):
        k, mixer, deepest = MODELS[case % len(MODELS)]
        degrees, kind = list(DEGREE_GROUPS)[case % 4], list(ROUGHNESS)[case % 3]
        p, degree = deepest - int(rng.integers(3)), int(rng.choice(DEGREE_GROUPS[degrees]))
        gammas = np.linspace(0.7, 1.8, p) / np.sqrt(degree)
        gammas *= 1 + ROUGHNESS[kind] * rng.uniform(-1, 1, p)
        betas = np.linspace(-1.1, -0.3, p)
        betas = -np.outer(betas, np.eye(k)[0]) if mixer == "bkkt" else betas
        angles = mk.Angles(gammas, betas + ROUGHNESS[kind] * rng.normal(size=betas.shape), mixer)
        bond = int(rng.choice([4, 6, 8, 12, 16, 24, 32, 48]))
        estimate = mk.deep_cut_fraction(k, degree, angles, bond)
        true = abs(estimate.cut_fraction - mk.tree_cut_fraction(k, degree, angles))
        for group in "all", degrees, kind, "bond 4 to 12" if bond <= 12 else "bond 16 to 48":
            found.setdefault(group, []).append((true, estimate.error))
    rows = []
    for group in "all", *DEGREE_GROUPS, *ROUGHNESS, "bond 4 to 12", "bond 16 to 48":
        true, stated = np.transpose(found[group])
        covered, ratio = np.mean(true <= stated), np.median(stated) / np.median(true)
        rows.append([group, len(true), f"{covered:.1%}", f"{np.median(true):.1e}", f"{ratio:.1f}x"])
    report.text(
        "The stated error against the true one, on random cases (k = 2 to 5, the four named "
        "mixers, p = 3 to 10) that took no part in fitting it."
    )
    header = ["cases", "count", "within the stated error", "median true error"]
    report.table([*header, "median stated over it"], rows)


def main() -> None:
    options = option_parser(__doc__, data=True).parse_args()
    report = Report("deep", options.quick)
    speed(report, options.quick)
    accuracy(report, options.quick, options.data)
    calibration(report, options.quick)


if __name__ == "__main__":
    main()
