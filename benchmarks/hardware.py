"""Predictions against other people's published runs on IBM devices, with and without a fit.

    python benchmarks/hardware.py --data FOLDER

FOLDER/hardware holds one file a job, as `published_runs.py` describes, converted from the Data
folder of github.com/alejomonbar/LR-QAOA-QPU-Benchmarking (J. A. Montanez-Barrera et al.,
arXiv:2502.06471, MIT licence). The whole study takes about an hour of one core. Each figure is
kept in results/hardware.json as it is found, and is not computed again: delete that file to start
afresh. Without --data, only the page, the picture and the shipped table are made again from it.
"""

import json
import math
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from harness import RESULTS, ROOT, Report, option_parser
from published_runs import Job

import qiskit_maxkcut as mk
from qiskit_maxkcut.model.files import write_atomically
from qiskit_maxkcut.noise.reliability import likely_range

PILOTS, DEEP = (3, 5, 10), (15, 20, 30, 50)
# The model's form and its priors were chosen on these devices alone.
SETTLED_ON = ("ibm_aachen", "ibm_brisbane", "ibm_fez")
FITTED_PRECISION, CALIBRATION_PRECISION = 0.003, 0.007
CARRIED = {
    "boston_100_1D": ["boston_156_HEw1", "boston_10_FC", "boston_15_FC"],
    "boston_156_HEw1": ["boston_100_1D", "boston_10_FC", "boston_15_FC"],
    "brisbane_100_1D": [
        f"brisbane_100_1D_{later}" for later in ("day2", "week", "month", "2month")
    ],
}
STORE = RESULTS / "hardware.json"
TABLE = ROOT / "qiskit_maxkcut" / "noise" / "shown_factors.json"
PICTURE = ROOT / "docs" / "figures" / "hardware.png"


def fit(job):
    """The noise fitted to a job's pilots, and the processor seconds that took."""
    samples = [
        mk.score_counts(job.problem, job.runs[p]["counts"], job.angles(p), job.circuit(p))
        for p in PILOTS
    ]
    start = time.process_time()
    noise = mk.fit_noise(job.problem, samples, job.backend, max_seconds=None)
    return noise, time.process_time() - start


def carried(noise, job):
    """A fit on the snapshot that has another job's gates, which may be fractional."""
    return replace(mk.read_noise(job.backend).mended(), factors=noise.factors, fit=noise.fit)


def predicted(job, p, noise, precision):
    """[cut fraction, error, noiseless], as a mean over the job's copies of the circuit."""
    copies = len(job.facts["physical_qubits"])
    options = {"precision": precision * math.sqrt(copies)}
    found = [
        mk.predict(job.problem, job.circuit(p, copy), noise, seed=1 + copy, **options)
        for copy in range(copies)
    ]
    return [round(np.mean([getattr(x, name) for x in found]), 5) for name in FIGURES]


FIGURES = "cut_fraction", "error", "noiseless"


def measure(jobs, store, keep):
    """Fill in what ``store`` lacks: first the fits, and then the calibrations alone."""
    for job in jobs.values():
        depths = [p for p in job.runs if p <= DEEP[-1]]
        store.setdefault(job.name, {"device": job.device, "date": job.facts["date"]})
        store[job.name]["measured"] = {str(p): job.runs[p]["cut_fraction"] for p in depths}

    def add(job, column, noise, depths, precision):
        for p in depths:
            if str(p) not in (row := store[job.name].setdefault(column, {})) and p in job.runs:
                row[str(p)] = predicted(job, p, noise, precision)
                print(job.name, column, p, row[str(p)], job.runs[p]["cut_fraction"], flush=True)
                keep()

    for job in jobs.values():
        if DEEP[-1] in job.runs and "fit_seconds" not in store[job.name]:
            noise, seconds = fit(job)
            add(job, "fitted", noise, PILOTS + DEEP, FITTED_PRECISION)
            for other in (jobs[name] for name in CARRIED.get(job.name, []) if name in jobs):
                same = "edges", "physical_qubits"
                if all(other.facts[key] == job.facts[key] for key in same):  # And the angles.
                    store[other.name][job.name] = store[job.name]["fitted"]
                add(other, job.name, carried(noise, other), (3, 5, 7, 10, 20, 50), FITTED_PRECISION)
            store[job.name]["fit_seconds"] = round(seconds)
            keep()
    for job in jobs.values():
        noise = mk.read_noise(job.backend).mended()
        add(job, "calibration", noise, (*PILOTS, 7, *DEEP), CALIBRATION_PRECISION)


def shown_factors(store, column, without=None):
    """Between which factors on its predicted noise a new job should lie, 9 times in 10.

    The runs of one job err together, so the conformal correction counts jobs and not runs.
    """
    jobs = [job for job in store.values() if column in job and job["device"] != without]
    logs = np.log(
        [
            math.log(max(job["measured"][p] - 0.5, 1e-3) / (ideal - 0.5))
            / math.log(max(value - 0.5, 1e-3) / (ideal - 0.5))
            for job in jobs
            for p, (value, _, ideal) in job[column].items()
            if column != "fitted" or int(p) in DEEP
        ]
    )
    centre = np.median(logs)
    width = np.quantile(abs(logs - centre), min(0.9 * (1 + 1 / len(jobs)), 1))
    return np.exp([centre - width, centre + width]).round(2).tolist()


def decay(job):
    """The ideal lead over a random guess times A·exp(−λp), with A and λ from the pilots."""
    leads = {int(p): ideal - 0.5 for p, (_, _, ideal) in job["fitted"].items()}
    kept = [(job["measured"][str(p)] - 0.5) / leads[p] for p in PILOTS]
    line = np.polyfit(PILOTS, np.log(kept), 1)
    return {str(p): [0.5 + lead * math.exp(np.polyval(line, p))] for p, lead in leads.items()}


def misses(job, column, depths=DEEP):
    """Predicted less measured."""
    found = decay(job) if column == "decay" else job.get(column, {})
    return [found[str(p)][0] - job["measured"][str(p)] for p in depths if str(p) in found]


def covered(store, job, column, depths):
    """Whether each run lay in its range, taken from the other devices, and its half width."""
    factors = shown_factors(store, column, without=job["device"])
    for p in map(str, depths):
        value, error, ideal = job[column][p]
        low, high = likely_range(0.5, ideal, value, error, factors)
        yield low <= job["measured"][p] <= high, (high - low) / 2


def median_miss(values):
    return f"{np.median(np.abs(values)):.4f}" if len(values) else "-"


def report(store, quick):
    page = Report("hardware", quick)
    fitted = {name: job for name, job in store.items() if "fit_seconds" in job}
    groups = {
        "Aachen, Brisbane, Fez": [job for job in fitted.values() if job["device"] in SETTLED_ON],
        "the other devices": [job for job in fitted.values() if job["device"] not in SETTLED_ON],
        "all": list(fitted.values()),
    }
    page.text(
        "Runs by Montanez-Barrera et al. (arXiv:2502.06471), all at k=2. Each job is fitted on "
        "p = 3, 5 and 10, and predicted at p = 15, 20, 30 and 50. The model's form was settled on "
        "Aachen, Brisbane and Fez. The calibration is a snapshot, months from the run, with "
        "dead gates taken as the median. Decay is the ideal lead times A·exp(−λp), fitted to the "
        f"same pilots. The draws add up to ±{FITTED_PRECISION} to a fitted prediction, and "
        f"±{CALIBRATION_PRECISION} to the others. Median misses in cut fraction:"
    )
    rows = []
    for group, jobs in groups.items():
        for column in ("calibration", "decay", "fitted") if jobs else ():
            each = [[x for job in jobs for x in misses(job, column, [p])] for p in DEEP]
            rows.append(
                [group, len(jobs), column, *map(median_miss, [*each, np.concatenate(each)])]
            )
    page.table(["devices", "jobs", "prediction", *(f"p={p}" for p in DEEP), "all four"], rows)
    if not quick:
        page.text("How often the run lay in `likely_range`, made from the other devices' runs:")
        rows = []
        for group, jobs in groups.items():
            for column in ("calibration", "fitted"):
                found = np.array([x for job in jobs for x in covered(store, job, column, DEEP)])
                inside = f"{found[:, 0].sum():.0f} of {len(found)}"
                rows.append([group, column, inside, f"{np.median(found[:, 1]):.3f}"])
        page.table(["devices", "prediction", "inside", "median half width"], rows)
    page.text(
        "Each job: fitted less measured, with the stated error, and the decay's miss after it."
    )
    rows = [
        [name, job["date"], job["fit_seconds"]]
        + [
            f"{ours:+.3f} ± {job['fitted'][str(p)][1]:.3f}; {other:+.3f}"
            for p, ours, other in zip(
                DEEP, misses(job, "fitted"), misses(job, "decay"), strict=True
            )
        ]
        for name, job in fitted.items()
    ]
    page.table(["job", "date", "fit, CPU s", *(f"p={p}" for p in DEEP)], rows)
    page.text("A fit carried to another job: predicted less measured at each depth.")
    rows = []
    for source, names in CARRIED.items():
        for name in (name for name in names if source in store.get(name, {})):
            depths = list(map(int, store[name][source]))
            found = [misses(store[name], column, depths) for column in (source, "calibration")]
            each = ", ".join(f"{p}: {x:+.3f}" for p, x in zip(depths, found[0], strict=True))
            rows.append([source, name, store[name]["date"], each, *map(median_miss, found)])
    page.table(["fitted on", "predicted", "date", "misses", "median", "calibration alone"], rows)


def draw(store, path):
    """The jobs on devices that took no part in settling the model."""
    from matplotlib.figure import Figure

    names = [n for n, job in store.items() if "fitted" in job and job["device"] not in SETTLED_ON]
    rows = len(names) // 4 + 1  # The last panel holds the legend.
    figure = Figure((11, 2.9 * rows), layout="constrained")
    grid = figure.subplots(rows, 4, sharey=True, squeeze=False)
    for axes in grid.flat[len(names) :]:
        axes.set_axis_off()
    for axes, name in zip(grid.flat, names, strict=False):
        job, depths = store[name], PILOTS + DEEP
        value, error, ideal = np.array([job["fitted"][str(p)] for p in depths]).T
        factors = shown_factors(store, "fitted", without=job["device"])
        band = [likely_range(0.5, *each, factors) for each in zip(ideal, value, error, strict=True)]
        axes.plot(depths, ideal, ":", color="0.4", label="ideal")
        alone = [job["calibration"][str(p)][0] for p in depths]
        axes.plot(depths, alone, "--", color="C1", label="calibration alone")
        axes.plot(depths, value, color="C0", label="fitted, with its range")
        axes.fill_between(depths, *np.transpose(band), color="C0", alpha=0.2, linewidth=0)
        for part, face, label in (PILOTS, "white", "measured: pilots"), (DEEP, "black", "measured"):
            values = [job["measured"][str(p)] for p in part]
            axes.plot(part, values, "ko", markersize=4, markerfacecolor=face, label=label)
        device, size, kind, *_ = name.split("_")
        kind = "chain" if kind == "1D" else "own graph"
        axes.set_title(f"{device.title()}, {kind} of {size}\n{job['date']}", fontsize=9)
    grid[-1, -1].legend(*grid[0, 0].get_legend_handles_labels(), loc="center")
    figure.supxlabel("layers p (runs by Montanez-Barrera et al., arXiv:2502.06471)", fontsize=10)
    figure.supylabel("cut fraction", fontsize=10)
    figure.savefig(path, dpi=110)


def main():
    parser = option_parser(__doc__, data=True)
    parser.add_argument("--store", type=Path, default=STORE, help="where the figures are kept")
    options = parser.parse_args()
    warnings.filterwarnings("ignore", "No rates explain|The calibration of|.* lists as dead")
    store = json.loads(options.store.read_text()) if options.store.exists() else {}
    if options.data:
        jobs = map(Job, sorted((options.data / "hardware").glob("*.json.gz")))
        jobs = {job.name: job for job in jobs if job.kind in ("chain", "native", "swap-network")}
        if options.quick:
            store, jobs = {}, {"osaka_100_1D": jobs["osaka_100_1D"]}

        def keep():
            if not options.quick:
                rows = (f"{json.dumps(name)}: {json.dumps(job)}" for name, job in store.items())
                write_atomically(options.store, "{\n" + ",\n".join(rows) + "\n}\n")

        measure(jobs, store, keep)
    report(store, options.quick)
    if not options.quick:
        factors = {column: shown_factors(store, column) for column in ("calibration", "fitted")}
        write_atomically(TABLE, json.dumps(factors) + "\n")
        draw(store, PICTURE)


if __name__ == "__main__":
    main()
