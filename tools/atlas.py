"""Regenerate results/atlas/ from its configs. Work in progress is kept in results/atlas-runs/."""

import argparse
import json
import os
import platform
import time
from concurrent.futures import ProcessPoolExecutor, as_completed
from fnmatch import fnmatch
from importlib.metadata import version

from atlas_pages import write_pages
from atlas_steps import ATLAS, COUNTS, RUNS, Step, read_json, steps

from homqec.core.files import write_file

_AT_ONCE = 2  # Much of a point's set-up takes one core.


def sample(step: Step, workers: int) -> Step:
    """The time adds up over all the runs that a step needs."""
    clock, start = RUNS / f"{step.name}.seconds", time.monotonic()
    try:
        step.sample(workers)
    finally:
        write_file(clock, str(read_json(clock, 0) + round(workers * (time.monotonic() - start))))
    return step


def publish(step: Step) -> None:
    step.publish()
    packages = ", ".join(f"{name} {version(name)}" for name in ("homqec", "stim", "pymatching"))
    records = read_json(COUNTS / "steps.json", {})
    records[step.name] = {
        "core_seconds": read_json(RUNS / f"{step.name}.seconds", 0),
        "sampled_on": f"{platform.machine()} with {packages}",
    }
    listed = {step.name: records[step.name] for step in steps() if step.name in records}
    write_file(COUNTS / "steps.json", json.dumps(listed, indent=1) + "\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("steps", nargs="*", default=["*"], help="such as erasure or 'sd6-*'")
    parser.add_argument("--no-sampling", action="store_true", help="only remake pages and plots")
    options = parser.parse_args()
    for pattern in options.steps:
        if not any(fnmatch(step.name, pattern) for step in steps()):
            parser.error(f"{pattern} is none of {', '.join(step.name for step in steps())}")
    chosen = [s for s in steps() if any(fnmatch(s.name, pattern) for pattern in options.steps)]
    os.chdir(ATLAS.parents[1])
    if not options.no_sampling:
        RUNS.mkdir(exist_ok=True)
        at_once = min(_AT_ONCE, len(chosen))
        workers = max((os.cpu_count() or 1) // at_once, 1)
        # A process for each step, so that large models give their memory back.
        with ProcessPoolExecutor(at_once, max_tasks_per_child=1) as pool:
            started = [pool.submit(sample, step, workers) for step in chosen]
            for count, done in enumerate(as_completed(started), 1):
                publish(done.result())
                print(f"{count} of {len(chosen)}: {done.result().name}", flush=True)
    write_pages()


if __name__ == "__main__":
    main()
