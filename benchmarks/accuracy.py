"""Run cells of the simulation study, and print the results beside the paper's.

    python benchmarks/accuracy.py --cells "family == 'M1' and n_assets == 50" --runs 100
    python benchmarks/accuracy.py --runs 0 --summary

Each run is saved as it ends, so the same command resumes after an interruption. Delete the
results file after changing a detector.
"""

import argparse
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed, parallel_config
from study_cells import KEYS, Cell, all_cells
from study_methods import CALIBRATION_RUNS, FALSE_ALARM_RATE, OURS, PEERS, critical_penalty, detect
from study_tables import cell_tables, summary_tables
from tqdm import tqdm

RESULTS = Path(__file__).parent / "results" / "accuracy.jsonl"
Task = tuple[str, Cell, int]
"""A method, a cell and a run. Runs below zero calibrate a peer's penalty."""


def load(path: Path) -> dict[Task, Any]:
    """The saved runs. A line cut off by an interruption is run again."""
    results = {}
    for line in path.read_text().splitlines() if path.exists() else []:
        try:
            record = json.loads(line)
        except json.JSONDecodeError:
            continue
        results[record["method"], Cell(**record["cell"]), record["run"]] = record["result"]
    return results


def perform(task: Task, penalty: float | None) -> tuple[Task, Any]:
    """One run."""
    method, cell, run = task
    if run < 0:
        return task, critical_penalty(method, cell.simulate_without_break(-run))
    return task, detect(method, cell, run, penalty)


def complete(tasks: list[Task], path: Path, n_jobs: int) -> None:
    """Do the tasks that are not yet saved."""
    saved = load(path)

    def penalty(method: str, cell: Cell, run: int) -> float | None:
        if method in OURS or run < 0:
            return None
        nulls = [saved[task] for task in calibration(method, cell)]
        return float(np.quantile(nulls, 1 - FALSE_ALARM_RATE))

    missing = [task for task in dict.fromkeys(tasks) if task not in saved]
    if not missing:
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    jobs = (delayed(perform)(task, penalty(*task)) for task in missing)
    done = Parallel(n_jobs, return_as="generator_unordered")(jobs)
    with path.open("a") as file:
        for (method, cell, run), result in tqdm(done, total=len(missing), disable=None):
            record = {"method": method, "cell": asdict(cell), "run": run, "result": result}
            print("\n" + json.dumps(record), end="", file=file, flush=True)


def calibration(method: str, cell: Cell) -> Iterator[Task]:
    """The runs without a break from which a peer's penalty for this cell is read."""
    regime = cell.first_regime()
    return ((method, regime, -1 - run) for run in range(CALIBRATION_RUNS))


def main() -> None:
    """Run what is missing, then print."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--cells", help=f"a pandas query on family, {', '.join(KEYS)}")
    parser.add_argument("--methods", nargs="+", choices=OURS + PEERS, default=["default"])
    parser.add_argument("--runs", type=int, default=100, help="runs a cell; 0 prints what is saved")
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--dask", metavar="ADDRESS", help="run on this Dask scheduler")
    parser.add_argument("--summary", action="store_true", help="print means over groups of cells")
    parser.add_argument("--results", type=Path, default=RESULTS)
    options = parser.parse_args()

    table = all_cells().query(options.cells) if options.cells else all_cells()
    if table.empty:
        parser.error(f"no cell matches {options.cells!r}")
    cells = [Cell(**row) for row in table[KEYS].to_dict("records")]
    # Run by run, so that an interrupted study covers its cells evenly.
    tasks = [(m, c, run) for run in range(options.runs) for c in cells for m in options.methods]
    peers = [method for method in options.methods if method in PEERS and options.runs]
    with backend(options.dask):
        nulls = [task for method in peers for cell in cells for task in calibration(method, cell)]
        complete(nulls, options.results, options.jobs)
        complete(tasks, options.results, options.jobs)
    print((summary_tables if options.summary else cell_tables)(table, load(options.results)))


@contextmanager
def backend(address: str | None) -> Iterator[None]:
    """joblib's processes, or a Dask cluster whose workers are sent the study's modules."""
    if address is None:
        yield
        return
    from distributed import Client

    with Client(address) as client, parallel_config(backend="dask"):
        for name in ("study_steps.py", "study_cells.py", "study_methods.py"):
            client.upload_file(str(Path(__file__).with_name(name)))
        yield


if __name__ == "__main__":
    main()
