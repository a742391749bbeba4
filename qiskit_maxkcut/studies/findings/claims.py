"""Each empirical claim of the paper, what we measured, and whether the two agree."""

from collections.abc import Iterable, Iterator

from qiskit_maxkcut.graphs.regular import colorability_threshold
from qiskit_maxkcut.studies import published
from qiskit_maxkcut.studies.comparison import SAME_VALUE, Comparison, Passing, leads, passing
from qiskit_maxkcut.studies.findings.wording import NOT_COMPUTED, numbers, small, standing, table
from qiskit_maxkcut.studies.presets import DEEP_CASES, HIGH_K_CASES, KS

# What the paper says, what we measured, and for each case whether it held (None: too close).
Claim = tuple[str, str, Iterable[bool | None]]
# The paper's own SDP means scatter by a third of this, and its figures show no finer gap.
_LITTLE = 0.003


def claims(data: Comparison) -> str:
    """The table of claims."""
    rows = [
        [said, measured, _verdict(list(held))]
        for topic in (_sdp_claims, _mixer_claims, _dsatur_claims, _depth_claims, _gset_claims)
        for said, measured, held in topic(data)
    ]
    return table(["the paper finds", "we measure", "agrees"], rows)


def _verdict(held: list[bool | None]) -> str:
    if not held:
        return NOT_COMPUTED
    if all(held):
        return "yes"
    if any(held):
        return "**in part**"
    return "**no**" if False in held else "too close to call"


def _is(sign: int, expected: int) -> bool | None:
    return sign == expected if sign else None


def _sdp_claims(data: Comparison) -> Iterator[Claim]:
    for k, reach, last in (
        (3, "up to degree 10 and no further", 10),
        (4, "at every degree up to 40", 40),
        (6, "at every degree", 40),
        (8, "at every degree", 40),
    ):
        # Smaller graphs flatter QAOA, whose value is that of a very large one.
        by_size = data.against_sdp(k)
        by_size = {n: found for n, found in by_size.items() if n >= min(1000, max(by_size))}
        yield (
            f"At k = {k}, depth {published.COMPARED_DEPTH[k]} beats the SDP {reach}.",
            " ".join(f"n = {n:,}: {standing(found)}." for n, found in by_size.items()),
            [
                _is(sign, 1 if degree <= last else -1)
                for found in by_size.values()
                for degree, sign in found.items()
                if degree <= 40
            ],
        )
    sdp = data.sdp_at_low_degree()
    by_k = sdp.groupby("k")["cut_fraction"]
    ranges = by_k.max() - by_k.min()
    yield (
        "Up to degree 10, the SDP's mean hardly depends on girth or degree.",
        f"At each k, all means lie within {ranges.max():.4f} of each other.",
        ranges < _LITTLE,
    )
    misses = (sdp.groupby(["k", "degree"])[["cut_fraction", "theirs"]].mean()).diff(axis=1)
    distance = misses["theirs"].abs()
    yield (
        "Its table of those means, for k = 3 to 8.",
        f"The furthest of {len(distance)} entries is {distance.max():.4f} from ours.",
        distance < _LITTLE,
    )
    excess = by_k.mean() - by_k.mean().index.map(published.sdp_ratios())
    yield (
        "On regular graphs the SDP typically cuts well above its guaranteed ratio.",
        f"Up to degree 10, its mean cut fraction is {excess.min():+.4f} to {excess.max():+.4f} "
        "from the printed ratio.",
        excess > _LITTLE,
    )


def _mixer_claims(data: Comparison) -> Iterator[Claim]:
    for k in (3, 4):
        gains = data.mixer_leads(k, "bkkt", "grover").abs()
        yield (
            f"At k = {k}, the optimised BKKT mixer does just as well as the Grover mixer.",
            f"Over {len(gains)} pairs of degree and depth, they differ by {small(gains.max())}.",
            gains < 10 * SAME_VALUE,
        )
    gains = data.mixer_leads(4, "grover", "transverse-field")
    yield (
        "At k = 4, both beat the transverse field at every degree.",
        f"Grover leads in {(gains > SAME_VALUE).sum()} of {len(gains)} pairs of degree and depth, "
        f"by {gains.min():.4f} to {gains.max():.4f}.",
        gains > SAME_VALUE,
    )


def _dsatur_claims(data: Comparison) -> Iterator[Claim]:
    dsatur = {k: data.baseline("dsatur", k) for k in KS}
    sdp = {k: data.baseline("sdp", k, n=curve["n"].iloc[0]) for k, curve in dsatur.items()}
    qaoa = {k: data.qaoa(k, p=p) for k, p in published.COMPARED_DEPTH.items()}
    for said, rival in (
        ("DSatur beats the SDP for k = 3 to 8.", sdp),
        ("DSatur beats depth 4 at k = 3 and 4, and depth 3 at k = 6 and 8.", qaoa),
    ):
        signs = [s for k in rival for s in leads(dsatur[k], rival[k], ["degree"])["order"]]
        measured = f"It is ahead in {signs.count(1)} of {len(signs)} pairs of k and degree"
        yield said, f"{measured}, and behind in {signs.count(-1)}.", [_is(s, 1) for s in signs]
    whole = [
        mean.cut_fraction == 1
        for k, curve in dsatur.items()
        for mean in curve.itertuples()
        if mean.degree <= colorability_threshold(k)
    ]
    yield (
        "DSatur cuts every edge at most degrees below the colourability threshold.",
        f"It does so on every graph in {sum(whole)} of {len(whole)} pairs of k and degree.",
        [2 * sum(whole) > len(whole)],
    )


def _depth_claims(data: Comparison) -> Iterator[Claim]:
    curves = data.select(method="qaoa", mixer="grover").sort_values("p").groupby(["k", "degree"])
    steps = curves["cut_fraction"].diff().dropna()
    yield (
        "The best cut fraction rises with depth.",
        f"It rises in {(steps > 0).sum()} of {len(steps)} steps to the next computed depth.",
        steps > 0,
    )
    fits = [fitted[0] for case in DEEP_CASES if (fitted := data.fit(*case))]
    last = [m[max(m)][0] for case in DEEP_CASES if (m := data.fit_misses(*case))]
    beyond = f" At the deepest computed p, it is {min(last):+.4f} to {max(last):+.4f} off."
    yield (
        "F(p) = m/(p^a + c) + b follows the computed values closely.",
        f"Its largest residual is {small(max(fit.residual for fit in fits))}.{beyond}",
        [fit.residual < _LITTLE for fit in fits],
    )
    for method, said in (
        ("dsatur", "By extrapolation, QAOA may pass DSatur by p = 20 at k = 3 and 4."),
        ("anneal", "Past that depth, QAOA can beat the best classical heuristics."),
    ):
        found = {
            (k, degree): passing(data.qaoa(k, degree=degree), baseline)
            for k, degree in DEEP_CASES
            if (baseline := data.point(method, k, degree)) is not None
        }
        name = "DSatur" if method == "dsatur" else "annealing"
        yield (
            said,
            f"Against {name}, it is {_by_answer(found)}.",
            [True if one.ahead else False if one.behind >= 20 else None for one in found.values()],
        )
    depths = [
        fitted[0].crossing(baseline.cut_fraction).depth
        for case in HIGH_K_CASES
        if (fitted := data.fit(*case)) and (baseline := data.point("dsatur", *case)) is not None
    ]
    finite = [depth for depth in depths if depth < float("inf")]
    span = f", at p = {min(finite):.0f} to {max(finite):.0f}" if finite else ""
    yield (
        "At k = 5 and 6, the fit passes DSatur at a finite depth.",
        f"The fit does so in {len(finite)} of {len(depths)} cases{span}.",
        [depth in finite for depth in depths],
    )


def _by_answer(found: dict[tuple[int, int], Passing]) -> str:
    """The cases grouped by whether QAOA passes."""
    groups: dict[str, dict[int, list[int]]] = {}
    for (k, degree), one in found.items():
        if one.ahead:
            answer = f"ahead by p = {one.ahead}"
        else:
            answer = f"still behind at p = {one.deepest}" if one.behind == one.deepest else str(one)
        groups.setdefault(answer, {}).setdefault(k, []).append(degree)
    return "; ".join(
        f"{answer} for "
        + " and ".join(f"k = {k} (degree {numbers(degrees)})" for k, degrees in cases.items())
        for answer, cases in groups.items()
    )


def _gset_claims(data: Comparison) -> Iterator[Claim]:
    gset = data.gset()
    same = gset["our_dsatur"] == gset["dsatur"]
    yield (
        "Its DSatur cuts on GSet at k = 3.",
        f"Ours are the same on {same.sum()} of {len(gset)} graphs.",
        same,
    )
    share, annealed = gset["our_dsatur"] / gset["moh"], gset["our_anneal"] / gset["moh"]
    yield (
        "Those cuts are within 10% of MOH's.",
        f"They average {share.mean():.1%} of MOH's. On {(share < 0.9).sum()} of {len(gset)} "
        f"graphs they are further off, down to {share.min():.1%} on {share.idxmin()}. "
        f"Annealing averages {annealed.mean():.2%}, and is at least {annealed.min():.2%}.",
        share >= 0.9,
    )
