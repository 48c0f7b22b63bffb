"""`frame` and `series`."""

from contextlib import closing
from pathlib import Path
from typing import Annotated, Literal

from improc.command import Trait, command
from improc.effects import OWN
from improc.files.sources.ranges import SomeFrames
from improc.files.sources.stacks import StackFile
from improc.kinds import Choice, Duration, File, Index
from improc.notices import ImprocError, counted, note, warn
from improc.shell.batch.columns import tables_in_brief
from improc.shell.series.charts import Columns, chart, chosen_columns, limits_of, with_unit
from improc.shell.series.recipe import FrameRecipe
from improc.shell.series.running import open_series, run_series, stored_origin
from improc.shell.session import Session
from improc.values.figure import Figure
from improc.values.picture import Picture
from improc.values.result import Result

Neighbour = Annotated[Literal["next", "previous", "last"], Choice("next", "previous", "last", prev="previous")]
Interval = Annotated[float, Duration("s")]
TableFile = Annotated[Path, File("output", ".csv")]

_USUAL_PLOTS = 2


@command(keys="l f", effect=OWN, traits=Trait.REPEATS | Trait.JUDGES)
def frame(session: Session, number: Index | Neighbour = "next") -> Picture:
    """Take another frame of the series, and do the steps again.

    The steps are all those since `read`, except that no file is written again. A measurement that fails on the new
    frame gives a warning, so that you can look at the frame.

    number: which frame, from 0
    Example: read wander.tif; beam; frame 5
    Example: read wander.tif; frame next; frame previous
    """
    origin = stored_origin(session)
    recipe = FrameRecipe(session, origin)
    with closing(open_series(origin)) as frames:
        now, last = origin.frame if isinstance(origin.frame, int) else -1, frames.total - 1
        index = number if isinstance(number, int) else {"next": now + 1, "previous": now - 1, "last": last}[number]
        if not 0 <= index <= last:
            which = f"frame {number}" if isinstance(number, int) else f"{number} frame"
            holds = f"{frames.path} holds {counted(frames.total, 'frame')}"
            raise ImprocError(f"there is no {which}; {holds}, so give 0 to {last}")
        taken = frames.load(index)
    outcome = recipe.apply(taken.picture)
    if outcome.picture is None:
        raise ImprocError(f"{list(outcome.errors.values())[-1]}; `read` with frame={index} takes it without the steps")
    for code, _, text in (warning.partition(": ") for warning in outcome.warnings):
        warn(code, text)
    if frames.several_files:
        note(f"this is {taken.file}")
    found: dict[str, object] = {}
    for label in (each.label for each in recipe.instructions):
        if label in outcome.errors:
            warn("failed-step", outcome.errors[label])
            found[label] = {"error": outcome.errors[label]}
        elif result := outcome.results[label]:
            found[label] = {**result.entries, **tables_in_brief(result)}
    if judges := recipe.judges:
        found["passed"] = all(outcome.results.get(each.label, Result()).get("passed") for each in judges)
    return outcome.picture.with_result(Result(frame=index, frames=frames.total, **found))


@command(keys="l s", asks="frames table", draws="graph", traits=Trait.REPEATS | Trait.JUDGES)
def series(
    session: Session,
    *,
    frames: SomeFrames | None = None,
    table: TableFile | None = None,
    plot: Columns | None = None,
    write: StackFile | None = None,
    interval: Interval | None = None,
) -> Result:
    """Do the steps since `read` on every frame, and graph them.

    It gives a row for each frame, and each result's mean, standard deviation and drift, which is how far a straight
    line through it moves from the first frame to the last. A frame that fails is a row with its error. No step writes
    its file again, and the current picture stays as it is.

    frames: the frames to take; all if left out
    table: file to save the rows in
    plot: results to graph, named as in the table
    write: TIFF or raw file to save the processed frames in
    interval: time from one frame to the next; the file's own times if left out
    Example: read wander.tif; beam; series frames=2-7 plot=beam.d_x table=widths.csv
    Example: read wander.tif; median 3; series write=smooth.tif
    """
    origin = stored_origin(session)
    recipe = FrameRecipe(session, origin)
    if not write and not recipe.columns():
        raise ImprocError("no step since `read` has given a number; measure first, with `beam` say, or give write=")
    columns, units = chosen_columns(recipe, plot)[: None if plot else _USUAL_PLOTS], recipe.columns()
    limits = {column: limits_of(recipe, column) for column in columns}
    run = run_series(origin, recipe, frames, interval, table, write)

    def figure() -> Figure:
        (at, x_label), cells = run.axis, run.rows.fields
        shown = (column for column in columns if column in cells)
        plots = [chart(at, cells[each], x_label, with_unit(each, units[each]), limits[each]) for each in shown]
        return Figure(plots, f"Series of {counted(len(at), 'frame')}", min(2, max(1, len(plots))))

    drawable = any(column in run.rows.fields for column in columns)
    return Result(figure if drawable else None, rows=run.rows, summary=run.tally.summary(columns), **run.tally.counts())
