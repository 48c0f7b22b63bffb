"""`frame` and `series`."""

from contextlib import closing
from typing import Annotated, Literal

from improc.command import Trait, command
from improc.effects import OWN
from improc.files.sources.ranges import SomeFrames, chosen_frames
from improc.files.sources.stacks import StackFile
from improc.kinds import Choice, Duration, Index
from improc.notices import ImprocError, counted, note, pass_on, warn, warnings_so_far
from improc.runs.charts import Columns, chart, chosen_columns, limits_of, with_unit
from improc.runs.outputs import TableFile
from improc.runs.repeating import recipe_of
from improc.runs.row import Job, Outcome
from improc.runs.series.running import run_series
from improc.runs.series.stored import held_series, open_series, stored_origin
from improc.session.session import Session
from improc.values.figure import Figure
from improc.values.footnotes import footnote
from improc.values.picture import Picture
from improc.values.result import Result

Neighbour = Annotated[Literal["next", "previous", "last"], Choice("next", "previous", "last", prev="previous")]
Interval = Annotated[float, Duration("s")]

_USUAL_PLOTS = 2  # side by side on a screen of 80 columns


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
    recipe, frames = recipe_of(session, origin), held_series(session, origin)
    now, last = origin.frame if isinstance(origin.frame, int) else -1, frames.total - 1
    index = number if isinstance(number, int) else {"next": now + 1, "previous": now - 1, "last": last}[number]
    if not 0 <= index <= last:
        which = f"frame {number}" if isinstance(number, int) else f"{number} frame"
        holds = f"{frames.path} holds {counted(frames.total, 'frame')}"
        raise ImprocError(f"there is no {which}; {holds}, so give 0 to {last}")
    taken = frames.load(index)
    row = recipe.run_on(Job(0), taken.picture, Outcome(warnings=warnings_so_far()))
    if row.picture is None:
        raise ImprocError(f"{row.outcomes[-1].error}; `read` with frame={index} takes it without the steps")
    pass_on(row.warnings)
    if frames.several_files:
        note(f"this is {taken.file}")
    found: dict[str, object] = {}
    for each in row.outcomes:
        if each.error:
            warn("failed-step", each.error)
            found[each.label] = {"error": each.error}
        elif each.result:
            found[each.label] = {**each.result.entries, **each.briefs}
    if recipe.judges:
        found |= {"passed": row.verdict == "pass", "verdict": row.verdict}
    return row.picture.with_result(Result(frame=index, frames=frames.total, **found))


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
    recipe = recipe_of(session, origin)
    units = recipe.units()
    if not write and not units:
        raise ImprocError("no step since `read` has given a number; measure first, with `beam` say, or give write=")
    columns = chosen_columns(recipe, plot) if plot else chosen_columns(recipe, None)[:_USUAL_PLOTS]
    with closing(open_series(origin)) as stored:
        run = run_series(stored, recipe, chosen_frames(frames, stored.total), interval, table, write)
    cells = run.rows.fields
    shown = {column: limits_of(recipe, column) for column in columns if column in cells}
    remarks = footnote({}, warnings_so_far())

    def figure() -> Figure:
        plots = [chart(run.at, cells[each], run.axis, with_unit(each, units[each]), shown[each]) for each in shown]
        return Figure(plots, f"Series of {counted(len(run.at), 'frame')}", min(2, len(plots)), remarks)

    return Result(figure if shown else None, rows=run.rows, summary=run.summary.trends(columns), **run.summary.counts())
