"""`evoray submit` and `evoray jobs`."""

import shlex
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from ... import studies
from ...runtime.wording import duration, one_line
from ..output.display import Display
from ..output.terminal import aligned, show
from .sweep import show_results

Url = Annotated[
    str,
    typer.Option(
        metavar="URL",
        envvar=["RAY_API_SERVER_ADDRESS", "RAY_ADDRESS"],
        help="The head's Jobs port, such as http://10.0.0.5:8265.",
    ),
]
Name = Annotated[str, typer.Argument(metavar="JOB", help="The name that submit printed.")]

_SLOW_RUNS_SHOWN = 10


def submit(
    study: Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The study file.")],
    address: Url,
    name: Annotated[
        str | None,
        typer.Option(metavar="JOB", help="The job's name. Default: from the study file's path."),
    ] = None,
    redo_stale: Annotated[
        bool, typer.Option("--redo-stale", help="Redo the runs whose data has changed.")
    ] = False,
) -> None:
    """Send a study to a cluster, and return. The same command again does only what is missing."""
    with Display() as display:
        job = studies.submit(study, address, name=name, redo_stale=redo_stale, progress=display)
    target = shlex.join([job.name, "--address", address])
    commands = [f"  evoray jobs {verb} {target}" for verb in ("status", "logs", "cancel")]
    show([job.name, *commands, f"  evoray jobs pull {target} --out {job.name}"])


def status(
    address: Url,
    name: Annotated[
        str | None, typer.Argument(metavar="[JOB]", help="One job. Default: all.")
    ] = None,
) -> None:
    """Show the state and progress of a job, or of all."""
    if name is None:
        _show_statuses(studies.list_jobs(address))
        return
    found = studies.Job(name, address).status()
    _show_status(found)
    if found.state in ("failed", "interrupted"):
        raise typer.Exit(1)


def logs(name: Name, address: Url) -> None:
    """Print what a job has logged."""
    show(studies.Job(name, address).logs().expandtabs().splitlines())


def cancel(name: Name, address: Url) -> None:
    """Stop a job. Its finished runs are kept, and submitting again does the rest."""
    _show_status(studies.Job(name, address).cancel())


def pull(
    name: Name,
    address: Url,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write. Default: the job's name.")
    ] = None,
) -> None:
    """Bring a job's results here, also while it runs. The same command again adds what is new."""
    job, folder = studies.Job(name, address), out or Path(name)
    before = job.status()  # first, so that "finished" means that all is here
    with Display() as display:
        results = job.pull(folder, progress=display)
    with suppress(typer.Exit):  # runs that failed are results too, and the pull is done
        show_results(results, folder)
    if before.state != "finished":
        show([f"The job has not finished: its state is {before.state}."])


def delete(
    name: Name,
    address: Url,
    force: Annotated[
        bool, typer.Option("--force", help="Delete it even if some runs were never pulled.")
    ] = False,
) -> None:
    """Remove a job that has ended, and its results, from the head."""
    studies.Job(name, address).delete(force=force)
    show([f"Deleted {name}."])


def group(wrap: Callable[[Callable[..., None]], Callable[..., None]]) -> typer.Typer:
    """`evoray jobs`, with `wrap` applied to each of its commands."""
    jobs = typer.Typer(name="jobs", help="Follow a submitted study.", no_args_is_help=True)
    for command in (status, logs, cancel, pull, delete):
        jobs.command()(wrap(command))
    return jobs


def _show_statuses(statuses: list["studies.JobStatus"]) -> None:
    rows = [["job", "state", "runs", "failed", "left"]]
    for each in statuses:
        counts = [f"{each.done:,}/{each.total:,}", f"{each.failed:,}"] if each.total else ["-"] * 2
        left = "-" if each.seconds_left is None else duration(each.seconds_left)
        state = f"{each.state} ({each.place})" if each.place else each.state
        rows.append([each.name, state, *counts, left])
    show(aligned(rows, left=2) if statuses else ["The head holds no jobs."])
    if news := [f"{each.name}: {one_line(text)}" for each in statuses for text in _news(each)]:
        show(["", *news])


def _news(status: "studies.JobStatus") -> list[str]:
    slow = sorted(status.slow_runs, key=lambda run: -run.seconds)
    lines = [str(run) for run in slow[:_SLOW_RUNS_SHOWN]]
    if len(slow) > len(lines):
        lines.append(f"Slow runs not shown: {len(slow) - len(lines):,}.")
    return [status.note, *lines] if status.note else lines


def _show_status(found: "studies.JobStatus") -> None:
    _show_statuses([found])
    if found.error:
        show(["", found.error])
    if found.state in ("stopped", "failed", "interrupted"):
        show(["", "Finished runs are kept. Submit the study again to do the rest."])
