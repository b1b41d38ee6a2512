"""Measure every figure, or the named suites, and rewrite their sections of the pages."""

import argparse
import compileall
import importlib
import sys

import tvcli
from benchmarks import report
from benchmarks.data import MissingDataError

SUITES = [suite for _, suites in report.CONTENTS.values() for suite in suites]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="SUITE", help=", ".join(SUITES))
    names = parser.parse_args().names or SUITES
    if unknown := sorted(set(names) - set(SUITES)):
        parser.error(f"no suite is named {', '.join(unknown)}")
    # pip compiles what it installs. A checkout must not pay for that in every timed command.
    compileall.compile_dir(tvcli.__path__[0], quiet=1)
    for name in names:
        suite = importlib.import_module(f"benchmarks.suites.{name}")
        tables = []
        try:
            for table in suite.tables():
                print(table, flush=True)
                tables.append(table)
        except MissingDataError as missing:
            print(f"{name} skipped, and its section left as it was: {missing}", file=sys.stderr)
        else:
            report.write_section(name, suite.__doc__ or name, tables)


if __name__ == "__main__":
    main()
