"""`fastswarm run`, `example` and `report`."""

import logging
import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from fastswarm._base.errors import InputError
from fastswarm._base.files import writable
from fastswarm.cli._messages import plain_warnings


def register(app: typer.Typer) -> None:
    for command in (run, example, report):
        app.command()(command)


def _show_messages() -> None:
    log = logging.getLogger("fastswarm")
    log.setLevel(logging.INFO)
    log.addHandler(logging.StreamHandler())
    plain_warnings()


def run(
    scenario: Annotated[Path | None, Argument(help="A scenario file (TOML).")] = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", help="The HDF5 result. By default, the scenario's name with .h5."),
    ] = None,
    example: Annotated[str | None, Option(help="Run this example in place of a file.")] = None,
    workers: Annotated[
        int | None, Option(min=1, help="Threads to use. By default, all cores or the cluster.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    force: Annotated[bool, Option("--force", help="Replace what the output holds.")] = False,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Only estimate time, memory and disk.")
    ] = False,
    plot: Annotated[bool, Option(help="Draw a PNG beside the result.")] = True,
) -> None:
    """Simulate a scenario. If it is interrupted, the same command resumes it."""
    if (scenario is None) == (example is None):
        raise typer.BadParameter("give either a scenario file or --example NAME")
    _show_messages()
    from fastswarm.study import Report, Study, find_example

    source = scenario or find_example(example or "")
    study = Study(source)
    output = output or Path(f"{source.stem}.h5")
    writable(output, study.inputs)
    picture = output.with_suffix(".png")
    if plot:
        if output.suffix.lower() == ".png":
            raise InputError(f"{output} is the picture's name; give the result one ending in .h5")
        writable(picture, study.inputs)

    if dry_run:
        print(study.forecast(output, workers, local=scheduler is None))
        return
    try:
        outcome = Report(study.run(output, workers, scheduler, force=force))
    except KeyboardInterrupt:
        print(f"Interrupted. {study.resumes}", file=sys.stderr)
        raise
    print(outcome.brief())
    print(f"Results: {output}")
    if plot:
        from fastswarm.plots import save_figure

        save_figure(outcome.overview(), picture)
        print(f"Picture: {picture}")


def example(name: Annotated[str | None, Argument(help="The example to print.")] = None) -> None:
    """List the example scenarios, or print one to edit."""
    from fastswarm.study import example_titles, find_example

    if name is None:
        for known, title in example_titles().items():
            print(f"{known:12} {title}")
    else:
        print(find_example(name).read_text("utf-8"), end="")


def report(
    file: Annotated[Path, Argument(help="A result of `fastswarm run`.")],
    quantity: Annotated[
        list[str] | None,
        Option("--quantity", "-q", help="Only this one, such as cov_xy or success. Repeatable."),
    ] = None,
    by: Annotated[
        list[str] | None, Option(metavar="KEY", help="Draw against this swept key; once or twice.")
    ] = None,
    confidence: Annotated[float, Option(help="The level of the intervals.")] = 0.95,
    csv: Annotated[Path | None, Option(help="Export the summaries to this file.")] = None,
    over_time: Annotated[
        bool, Option("--over-time", help="Export every sample, not only the final values.")
    ] = False,
    picture: Annotated[
        Path | None,
        Option("--output", "-o", help="The picture: PNG, PDF or SVG. By default, FILE-report.png."),
    ] = None,
    plot: Annotated[bool, Option(help="Draw the picture.")] = True,
) -> None:
    """Print and draw the statistics of a result, and export them as CSV."""
    if over_time and csv is None:
        raise typer.BadParameter("--over-time needs --csv FILE")
    from fastswarm.study import Report, load_results

    results = load_results(file)
    results.verify()
    statistics = Report(results, quantity, confidence)
    picture = picture or file.with_name(f"{file.stem}-report.png")
    targets = [writable(path, [file]) for path in (csv, picture if plot else None) if path]
    if len(set(targets)) < len(targets):
        raise InputError(f"the table and the picture cannot both go to {csv}")
    written = []
    if plot:
        from fastswarm.plots import save_figure

        if page := statistics.page(by):
            save_figure(page, picture)
            written.append(f"Picture: {picture}")
    if csv:
        statistics.write_csv(csv, over_time)
        written.append(f"Table: {csv}")
    print(statistics.full(), "", *written, sep="\n")
