"""Sample the steps of results/atlas/ whose counts are missing or outdated, and remake its pages.

Work in progress is kept in results/atlas-runs/, and the same command carries on from there.
"""

import argparse
import json
import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor, as_completed
from fnmatch import fnmatch

from atlas_files import ATLAS, COUNTS, RUNS, read_json
from atlas_pages import write_pages
from atlas_records import Record, keep, outdated
from atlas_steps import Step, drop_unlisted_counts, steps

from homqec.core.files import write_file

_AT_ONCE = 2  # Much of a point's set-up takes one core.


def sample(step: Step, workers: int) -> int:
    """The core-seconds, added up over all the runs that a step needs."""
    clock, start = RUNS / f"{step.name}.seconds", time.monotonic()
    try:
        step.sample(workers)
    finally:
        seconds: int = read_json(clock, 0) + round(workers * (time.monotonic() - start))
        write_file(clock, str(seconds))
    return seconds


def open_runs(chosen: list[Step]) -> None:
    """A stored sweep resumes on its recorded circuits and decoders, so others start afresh."""
    stamps = read_json(RUNS / "fingerprints.json", {})
    for step in chosen:
        is_begun = any((RUNS / f"{step.name}{end}").exists() for end in ("", ".json"))
        if is_begun and stamps.get(step.name) != step.fingerprint():
            sys.exit(
                f"{RUNS} has work on {step.name} with other circuits or decoders. Delete that "
                "folder or move it away."
            )
    for folder in (RUNS, COUNTS):
        folder.mkdir(exist_ok=True)
    stamps |= {step.name: step.fingerprint() for step in chosen}
    write_file(RUNS / "fingerprints.json", json.dumps(stamps))


def sample_all(chosen: list[Step]) -> list[str]:
    """The names of those that failed. The others are published all the same."""
    open_runs(chosen)
    at_once, failed = min(_AT_ONCE, len(chosen)), []
    workers = max((os.cpu_count() or 1) // at_once, 1)
    # A process for each step, so that large models give their memory back.
    with ProcessPoolExecutor(at_once, max_tasks_per_child=1) as pool:
        started = {pool.submit(sample, step, workers): step for step in chosen}
        for count, done in enumerate(as_completed(started), 1):
            step, error = started[done], done.exception()
            if error:
                failed.append(step.name)
            else:
                step.publish()
                keep({step.name: Record.of(step, done.result())})
            outcome = repr(error) if error else f"{done.result()} core-seconds"
            print(f"{count} of {len(chosen)}: {step.name}, {outcome}", flush=True)
    return failed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("steps", nargs="*", help="these instead, such as 'erasure-*'")
    parser.add_argument("--no-sampling", action="store_true", help="only remake pages and plots")
    options = parser.parse_args()
    for pattern in options.steps:
        if not any(fnmatch(step.name, pattern) for step in steps()):
            parser.error(f"{pattern} is none of {', '.join(step.name for step in steps())}")
    os.chdir(ATLAS.parents[1])
    if not options.no_sampling:
        named = {s.name: s for each in options.steps for s in steps() if fnmatch(s.name, each)}
        chosen = list(named.values()) or outdated()
        if chosen and (failed := sample_all(chosen)):
            sys.exit(f"The pages stay as they were, since these failed: {', '.join(failed)}")
        drop_unlisted_counts()
        keep({})
    write_pages()


if __name__ == "__main__":
    main()
