"""`grab` and `live`."""

import time
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated, Any, Literal

from improc.command import Trait, command
from improc.effects import OWN
from improc.files.commands import RawFormat
from improc.files.sources.combining import combined
from improc.files.sources.connecting import open_feed
from improc.files.sources.exposure import well_exposed
from improc.files.sources.feed import Ended, Feed, Playback
from improc.files.sources.folders import stamp
from improc.files.sources.series import StoredSeries, TimedFrame
from improc.files.sources.stacks import StackFile
from improc.inspection.setups.setup import Setup
from improc.kinds import Choice, Count, Duration, Either, File, Index, Several, Source, Whole
from improc.language.call import Call
from improc.notices import ImprocError, counted, file_read, listener, listening, note, warn
from improc.runs.charts import Columns, chosen_columns
from improc.runs.live.running import LiveRun, Plan
from improc.runs.live.target import Extent, PixelsOrLength, Target
from improc.runs.outputs import TableFile
from improc.runs.recipe import Recipe
from improc.runs.repeating import recipe_of
from improc.session.console import Console
from improc.session.interpreter import Shell
from improc.session.script import Log
from improc.session.step import Step
from improc.values.limits import MAX_GRABBED_FRAMES
from improc.values.picture import Picture
from improc.values.result import Result

FeedName = Annotated[str | Path, Either(Choice("demo", "-"), File("input"))]
Timeout = Annotated[float, Duration("s")]
Exposure = Annotated[float | Literal["auto"], Either(Choice("auto"), Duration("ms"))]

_OLD_SECONDS = 120  # a newest frame that is older suggests that the grabber has stopped
_NOT_OF_THE_FEED = ("source", "frames", "timeout", "saved", "frame")


@command(keys="l g", effect=OWN, traits=Trait.GRABS)
def grab(
    shell: Shell,
    source: FeedName,
    *,
    frames: Annotated[int, Whole(1, MAX_GRABBED_FRAMES)] | None = None,
    exposure: Exposure | None = None,
    width: Count | None = None,
    height: Count | None = None,
    format: RawFormat | None = None,
    offset: Index | None = None,
    stride: Count | None = None,
    gap: Index | None = None,
    bits: Annotated[int, Whole(1, 32)] | None = None,
    bayer: Literal["rggb", "bggr", "grbg", "gbrg"] | None = None,
    channel: Literal["red", "green", "blue"] | None = None,
    timeout: Timeout = 10,
    saved: Source | None = None,
    frame: Index | None = None,
) -> Picture:
    """Make the next frame from SOURCE the current picture.

    SOURCE is a folder or a pattern that fills, a raw file that grows, a named pipe, `-` for standard input, a
    Micro-Manager .cfg file, or `demo`, a simulated beam. It stays open for `live` and the next `grab`. At the prompt
    the newest frame is taken, and in a script each in its turn.

    source: where the frames come from
    frames: take the mean of this many, as a float picture
    exposure: the camera's exposure time; auto brings the peak to 80 % of full scale
    width: pixels in a row of a raw frame
    height: rows in a raw frame
    format: how raw frames store their pixels; u8 if left out
    offset: bytes before the first frame's pixels
    stride: bytes from the start of one row to the next
    gap: bytes between frames
    bits: bits in a count, which set the full scale
    bayer: order of a colour mosaic; each 2x2 cell becomes one pixel, its mean
    channel: one colour to take
    timeout: how long to wait for a frame
    saved: file that holds the frame, to take in place of a new one; a log gives it
    frame: which frame of that file, if the source itself wrote it
    Example: grab demo; beam
    Example: grab demo frames=4 exposure=5ms
    """
    layout = {"width": width, "height": height, "format": format, "offset": offset, "stride": stride, "gap": gap}
    options = {**layout, "bits": bits, "bayer": bayer, "channel": channel, "exposure": exposure}
    if isinstance(saved, Picture) or (frame is not None and not saved):
        raise ImprocError("saved= and frame= name a frame in a file; `read` takes any other")
    if saved:
        with closing(StoredSeries(saved, {} if frame is None else options)) as series:
            picture = series.load(frame or 0).picture
        return picture.with_result(Result(width=picture.width, height=picture.height))
    feed = _feed(shell, source, options)
    _set_exposure(feed, exposure)
    taken: list[TimedFrame] = []

    def take(number: int) -> Picture:
        taken[:] = [_next_frame(shell, feed, shell.source.interactive and not number, timeout)]
        return taken[0].picture

    with ExitStack() as stack:
        stack.callback(feed.rest)
        if notices := listener():
            notices.on_progress = stack.enter_context(shell.console.working("grab"))
        if exposure == "auto":
            _find_exposure(shell, feed, timeout)
        before = feed.arrived
        picture = combined(take, range(frames), "mean", False) if frames and frames > 1 else take(0)
    if skipped := feed.arrived - before - (frames or 1):
        note(f"skipped {counted(skipped, 'older frame')}")
    if notices and frames and frames > 1:
        notices.inputs.clear()  # no one file holds this picture
    elif taken[0].file:
        file_read(Path(taken[0].file))
        age = time.time() - (stamp(taken[0].file) or [0, 0])[1] / 1e9
        if shell.source.interactive and feed.ends_in_silence and age > _OLD_SECONDS:
            note(f"{taken[0].file} was written {age / 60:.0f} min ago; is the grabber running?")
    return picture.with_result(Result(width=picture.width, height=picture.height, frame=feed.arrived - 1))


@command(keys="l l", traits=Trait.GRABS | Trait.REPEATS | Trait.JUDGES)
def live(
    shell: Shell,
    *,
    frames: Index | None = None,
    table: TableFile | None = None,
    write: StackFile | None = None,
    plot: Columns | None = None,
    skip: bool = True,
    timeout: Timeout = 10,
    saved: Source | None = None,
    target: Annotated[tuple[Extent, ...], Several(PixelsOrLength(signed=True), 2, like="320,240")] | None = None,
    tolerance: Annotated[Extent, PixelsOrLength(signed=False)] | None = None,
    duration: Timeout | None = None,
    interval: Timeout | None = None,
    exposure: Exposure | None = None,
) -> Result:
    """Do the steps since `grab` on each new frame.

    At a terminal it fills the screen and shows the newest frame. Space pauses, `k` keeps the frame, Tab charts the
    next result, `r` resets the hold, and `q` leaves. `z` puts the target where the beam is. `+` and `-` change a
    camera's exposure, and `a` finds one. Elsewhere it takes every frame, until the source ends or Ctrl-C.

    With duration= or interval= it is a logger, and tries again if its source drops out.

    frames: stop after this many
    table: file that gets a row for each frame, as it comes
    write: TIFF or raw file to record the frames in, as they were before the steps
    plot: results to show in large figures, named as in the table; the first is charted
    skip: at a terminal, skip frames to keep up with the source
    timeout: away from a terminal or for a logger, how long a source may be silent before it counts as ended
    saved: file that holds the frames, to take in place of new ones; a log gives it
    target: X,Y to steer the beam to; rows gain off_x and off_y
    tolerance: radius round the target within which the beam is on it
    duration: stop after this time
    interval: time from one frame to the next; it sleeps between them
    exposure: the camera's exposure time; auto keeps the peak near 80 % of full scale
    Example: grab demo; beam; live frames=3 plot=beam.d_x_um table=widths.csv
    Example: grab demo; beam; live duration=0.3s interval=0.1s target=320,240 tolerance=50um exposure=auto
    """
    from improc.shell.live.screen import watcher_for

    session = shell.session
    if not (origin := session.origin) or not origin.is_live:
        raise ImprocError("the picture was not grabbed; `grab SOURCE` comes first, and `grab demo` needs no camera")
    if isinstance(saved, Picture):
        raise ImprocError("saved= names a file of frames, not a kept picture")
    recipe, grabbed = recipe_of(session, origin), origin.step.call.values()
    # A beam is aligned for the most power, so that comes first unless `expect` shows what matters.
    usual = sorted(chosen_columns(recipe, None), key=lambda name: not (name.endswith(".power") and not recipe.judges))
    columns = list(dict.fromkeys([*(chosen_columns(recipe, plot) if plot else ()), *usual]))
    locator, picture = recipe.locator, session.require_picture()
    if (target or tolerance) and not locator:
        recipe = recipe.then_measuring("beam")
        locator = recipe.stages[-1]
    aim = Target(locator.label if locator else None, picture.pitch, target or (), tolerance)
    if aim.at and not (0 <= aim.at[0] <= picture.width - 1 and 0 <= aim.at[1] <= picture.height - 1):
        raise ImprocError(f"the target is at {aim.at[0]:g},{aim.at[1]:g} px; give one inside the {picture} picture")
    plan = Plan(frames, table, write, timeout)
    with ExitStack() as stack:
        if saved:
            feed: Feed = stack.enter_context(closing(Playback(saved, {})))
        else:
            feed = _feed(shell, grabbed["source"], {k: v for k, v in grabbed.items() if k not in _NOT_OF_THE_FEED})
            stack.callback(feed.rest)
            _set_exposure(feed, exposure)
            unstated = picture.facts.details.get("exposure") if _has_dark_without_exposure(recipe) else None
            plan = plan._replace(duration=duration, interval=interval, dark_exposure=unstated)
        run = LiveRun(feed, recipe, plan, aim)
        run.exposing = "always" if exposure == "auto" and not saved else None
        watcher = None if saved else watcher_for(shell.console, run, columns, len(plot or ()))
        if watcher:
            watcher.watch(picture, skip)
        else:
            run.take_all()
    if run.ended and not saved:
        _let_go(shell)
    for number, picture in watcher.kept.items() if watcher else ():
        _keep(shell, origin.step.call, recipe, picture, number)
    return run.result()


def _feed(shell: Shell, source: str | Path, options: dict[str, Any]) -> Feed:
    """The one that is open, if it is the same."""
    if source == "-" and shell.session.commands_are_piped:
        raise ImprocError("standard input carries the commands; give them with -c or `improc run`, and pipe the frames")
    folder = Path.cwd() if isinstance(source, Path) else None
    options = options | ({"exposure": None} if options.get("exposure") == "auto" else {})
    given = {name: value for name, value in options.items() if value is not None}
    return shell.session.feed.get((source, folder, given), lambda: open_feed(source, options))


def _set_exposure(feed: Feed, exposure: float | str | None) -> None:
    """A camera that is open already may have had its exposure changed since."""
    if exposure and not feed.is_camera:
        raise ImprocError(f"exposure= is for a camera, and {feed.name} has no exposure to set; leave it out")
    if isinstance(exposure, float) and exposure != feed.exposure:
        try:
            feed.expose(exposure)
        except Ended as end:
            raise ImprocError(f"{feed.name}: {end}") from end


def _find_exposure(shell: Shell, feed: Feed, timeout: float) -> None:
    def take() -> TimedFrame:
        return _next_frame(shell, feed, True, timeout)

    well_exposed(feed, take(), take, loosely=False)
    note(f"exposing for {1000 * feed.exposure:g} ms")


def _has_dark_without_exposure(recipe: Recipe) -> bool:
    """One that states its exposure is checked where it is used."""
    for stage in recipe.stages:
        for call in stage.log.survey(None, check=False).calls:
            names = call.texts.get("file" if stage.command == "subtract" else "dark", ())
            if any("exposure" not in stage.operands[name].facts.details for name in names if name in stage.operands):
                return True
    return isinstance(recipe.setup, Setup) and recipe.setup.dark is not None and "dark" not in recipe.setup.exposures


def _let_go(shell: Shell) -> None:
    """Of a source that has ended, so that the next `grab` opens it afresh."""
    held = shell.session.feed
    if held.source and held.source.reopens:
        held.let_go()


def _next_frame(shell: Shell, feed: Feed, newest: bool, timeout: float) -> TimedFrame:
    try:
        frame = feed.take(newest, timeout + feed.exposure)
    except Ended as end:
        _let_go(shell)
        raise ImprocError(f"{feed.name} has no more frames: {end}".removesuffix(": ")) from end
    if not frame:
        raise ImprocError(f"{feed.silence(timeout)}; start the source, or give a longer timeout=")
    return frame


def _keep(shell: Shell, grabbing: Call, recipe: Recipe, picture: Picture, number: int) -> None:
    """Put into the history the `grab`, the steps and the `keep` that would have given a frame."""
    session, name = shell.session, f"frame{number}"
    call = grabbing.without("frames", "saved", "frame")
    result = Result(width=picture.width, height=picture.height, frame=number)
    session.setup = recipe.setup
    try:
        with listening() as notices:
            picture = recipe.setup.applied(picture.with_result(result)) if recipe.setup else picture.with_result(result)
    except ImprocError as error:
        warn("failed-step", f"frame {number} was not kept: {error}")
        return
    session.keep_step(Step(call, picture, notices, 0))
    for log in [*(stage.log for stage in recipe.stages), Log("", [f"keep {name}"])]:
        try:
            log.run(session, Console(), None)
        except ImprocError as error:
            warn("failed-step", f"on @{name}, {error}")
    note(f"kept frame {number} as @{name}; the last one kept is the current picture")
