"""parflow study and fit"""

import sys
from contextlib import closing
from pathlib import Path
from typing import Any

from parflow.cli import options
from parflow.parallel.team import Team
from parflow.run import stopping

_ROWS = 20


def study(arguments: options.Arguments, team: Team) -> int:
    """Run many variants of a case as one job: a virtual population, a grid, or a sensitivity analysis."""
    with stopping.listening():  # a signal during start-up must not kill the job
        from parflow.cli.progress import Progress, duration_text
        from parflow.studies import ensemble

        output = arguments.output or Path(f"{arguments.study.stem}.h5")
        with closing(Progress("{done:,} of {total:,} members")) as progress:
            found = ensemble.study(
                arguments.study,
                output,
                comm=team,
                force=arguments.force,
                resume=arguments.resume,
                ranks_per_member=arguments.ranks_per_member,
                max_walltime=options.walltime_left(arguments),
                log=None if arguments.quiet else progress.say,
                progress=None if arguments.quiet else progress,
            )
    if team.leads:
        from parflow.results.clinical import CLINICAL
        from parflow.results.study.tables import TABLES, View, troubles
        from parflow.results.tables import as_text

        if not arguments.quiet:
            rows = [row for row in TABLES["spreads"](View(found, CLINICAL, [])) if row.pop("of") == "measure"]
            print("", as_text(rows[:_ROWS]), "", sep="\n")
            print(f"cost: {duration_text(found.attributes['seconds'])}\nresult: {output}", flush=True)
        if lines := troubles(found):
            print("warning:", "\n".join(lines), file=sys.stderr, flush=True)
    return 4 if team.on_leader(lambda: bool((found.reasons != "").all())) else 0


def fit(arguments: options.Arguments, team: Team) -> None:
    """Find the parameters with which a case best matches targets and recorded waveforms."""
    with stopping.listening():
        from parflow.cli.progress import Progress
        from parflow.studies import fitting

        folder = arguments.output or Path(f"{arguments.study.stem}-fitted")
        found = fitting.fit(
            arguments.study,
            folder,
            comm=team,
            force=arguments.force,
            ranks_per_member=arguments.ranks_per_member,
            log=None if arguments.quiet else Progress().say,
        )
    if team.leads and not arguments.quiet:
        print(f"cost: {found.runs:,} runs\nwrote {folder / 'case.toml'}, fit.json and fit.png")


def add_commands(commands: Any) -> None:
    studying, fitting = (options.add_command(commands, one.__name__, one, is_parallel=True) for one in (study, fit))
    studying.add_argument("study", type=Path, metavar="STUDY.toml", help="or the STUDY.h5 of an earlier one")
    studying.add_argument("-o", "--output", type=Path, metavar="STUDY.h5", help="default: the study's name")
    studying.add_argument("--resume", action="store_true", help="run only the members that the output lacks")
    options.add_walltime(studying, "with the finished members")
    fitting.add_argument("study", type=Path, metavar="STUDY.toml")
    fitting.add_argument("-o", "--output", type=Path, metavar="DIR", help="default: the study's name with -fitted")
    for parser in studying, fitting:
        options.add_force(parser)
        parser.add_argument(
            "--ranks-per-member", type=options.count, default=1, metavar="N", help="for a large network; default: 1"
        )
        parser.add_argument("--quiet", action="store_true", help="print only warnings and errors")
