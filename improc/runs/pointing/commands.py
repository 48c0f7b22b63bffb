"""`stability`."""

from contextlib import closing
from itertools import takewhile
from pathlib import Path

from improc.command import Trait, command
from improc.files.sources.ranges import SomeFrames, chosen_frames
from improc.files.text.spreadsheet import write_table
from improc.kinds import InputFile, Length
from improc.notices import ImprocError, note, warn
from improc.runs.outputs import TableFile
from improc.runs.pointing.rows import Centres, centres_in, read_rows
from improc.runs.pointing.wander import LEAST_FRAMES, NEEDS_PITCH, pointing
from improc.runs.recipe import Recipe, Stage
from improc.runs.repeating import recipe_of
from improc.runs.series.commands import Interval
from improc.runs.series.running import SeriesRun, run_series
from improc.runs.series.stored import open_series, stored_origin
from improc.session.session import Session
from improc.session.step import Origin
from improc.values.result import Result, Table


@command(keys="l t", asks="focal", draws="graph", traits=Trait.REPEATS | Trait.JUDGES)
def stability(
    session: Session,
    file: InputFile | None = None,
    *,
    focal: Length | None = None,
    frames: SomeFrames | None = None,
    interval: Interval | None = None,
    table: TableFile | None = None,
) -> Result:
    """Measure how a beam wanders over many frames (ISO 11670).

    It takes the frames that `live` has just seen, or the rows of a table, or else does the steps since `read` on every
    frame of the series. The centre is from the last step that gives one, or else from `beam`. A stability is four
    standard deviations of the centre, drift included, and an rms is one. A drift is how far a straight line through the
    centres moves from the first frame to the last. In the Allan graph jitter falls, and drift rises.

    file: table of centres that `live`, `series` or a batch wrote
    focal: focal length of the lens in whose focus the camera is; it adds the angles, in microradians
    frames: the frames or rows to take; all if left out
    interval: time from one frame to the next; their own times if left out
    table: file to save the rows in
    Example: read wander.tif; stability
    Example: read wander.tif; calibrate pitch=5um; beam; stability focal=200mm
    Example: read wander.tif; beam; series table=night.csv; stability night.csv
    """
    if not file and not (session.origin and session.origin.is_live):
        return pointing_over(_series_run(session, stored_origin(session), focal, frames, interval, table), focal)
    rows = read_rows(file) if file else _seen_live(session)
    centres = centres_in(rows, str(file or "the live run"), chosen_frames(frames, len(rows)) if rows else [], interval)
    errors = centres.rows.fields.get("error", ())
    result = pointing(centres, focal, {"frames": len(centres.rows), "failed": sum(map(bool, errors))})
    if table:
        write_table(table, centres.rows.rows)
    return result


def pointing_over(run: SeriesRun, focal: float | None) -> Result:
    """From the rows of a recipe that finds a centre."""
    recipe = run.summary.recipe
    source = recipe.locator or recipe.stages[-1]
    _warn_if_steps_move_it(recipe, source, run)
    centres = Centres(run.rows, source.label, run.at, run.axis, run.is_pooled, run.rows.fields.get("frame", ()))
    return pointing(centres, focal, run.summary.counts())


def _series_run(
    session: Session,
    origin: Origin,
    focal: float | None,
    frames: SomeFrames | None,
    interval: float | None,
    table: Path | None,
) -> SeriesRun:
    recipe = recipe_of(session, origin)
    if origin.total < LEAST_FRAMES:
        raise ImprocError(f"needs {LEAST_FRAMES} frames or more; `read` a file of many frames, a folder or a pattern")
    if recipe.locator:
        is_calibrated = recipe.locator.example.get("x_um") is not None
    else:
        recipe, is_calibrated = recipe.then_measuring("beam"), bool(session.require_picture().pitch)
    if focal and not is_calibrated:
        raise ImprocError(NEEDS_PITCH)
    with closing(open_series(origin)) as series:
        return run_series(series, recipe, chosen_frames(frames, series.total), interval, table)


def _seen_live(session: Session) -> Table:
    """By the latest `live`, unless the source has been changed since."""
    assert session.origin
    runs = (step for step in reversed(session.steps) if step.call.has(Trait.GRABS) and step.call.has(Trait.REPEATS))
    step = next(runs, None)
    if not step or not (origin := step.base and step.base.origin) or origin.name != session.origin.name:
        raise ImprocError("the picture was grabbed, so give `live` first, or a table: `stability FILE.csv`")
    rows, total, table = step.result.main_table or Table(), step.result["frames"], step.call.values().get("table")
    if len(rows) < total and table:
        note(f"the rows are from {table}")
        return read_rows(table)
    if len(rows) < total:
        warn("incomplete", f"only the last {len(rows)} of the {total} frames are held; `live table=` keeps them all")
    return rows


def _warn_if_steps_move_it(recipe: Recipe, source: Stage, run: SeriesRun) -> None:
    """A step that moves or crops each frame by its content takes the wander out."""
    for each in takewhile(lambda stage: stage is not source, recipe.stages):
        places = (run.rows.fields.get(f"{each.label}.{name}", ()) for name in ("x", "y", "dx", "dy"))
        if each.changes_picture and any(len(set(cells) - {None}) > 1 for cells in places):
            effect = "moves each frame differently, which changes the wander"
            warn("moved", f"`{each.command}` {effect}; leave that step out")
