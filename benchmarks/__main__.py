"""Run the named benchmarks, or all of them, on one thread and print a Markdown table for each."""

import argparse
import importlib
import os
from pathlib import Path


def main() -> None:
    paths = sorted(Path(__file__).parent.glob("*/[a-z]*.py"))
    modules = {path.stem: f"benchmarks.{path.parent.name}.{path.stem}" for path in paths}
    names = list(modules)
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of: {', '.join(names)}")
    chosen = parser.parse_args().names
    if unknown := set(chosen) - set(names):
        parser.error(f"no such benchmark: {', '.join(sorted(unknown))}")
    # These must be set before NumPy loads.
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    from benchmarks.harness import Unavailable

    for name in chosen or names:
        module = importlib.import_module(modules[name])
        print(f"### {name}\n\n{' '.join((module.__doc__ or '').split())}\n", flush=True)
        try:
            rows = module.run()
        except Unavailable as reason:
            print(f"Skipped: {reason}.\n")
            continue
        print("| Measure | Measured | Target or reference | Met |\n|---|---|---|---|")
        for row in rows:
            met = "" if row.met is None else "yes" if row.met else "no"
            print(f"| {row.measure} | {row.measured} | {row.target} | {met} |")
        print(flush=True)


if __name__ == "__main__":
    main()
