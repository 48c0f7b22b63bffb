"""`setup` and `use`."""

from collections.abc import Mapping
from contextlib import closing
from datetime import date
from pathlib import Path
from typing import Annotated

import numpy as np

from improc.command import Trait, command
from improc.counts.caveats import warn_if_other_exposure
from improc.files.commands import read
from improc.files.sources.series import StoredSeries
from improc.inspection.setups.format import load_setup, save_setup
from improc.inspection.setups.options import OF_A_CAMERA, options_for
from improc.inspection.setups.setup import Setup
from improc.kinds import Choice, Day, Either, File, Length, OutputFile, Source
from improc.language.call import Call, find_command
from improc.language.syntax import Word
from improc.notices import ImprocError, counted, listening, note
from improc.operations.combine.flatfield import USUAL_FLOOR, lighting_of
from improc.operations.combine.operands import check_match
from improc.operations.gauging.grids.commands import correction_from
from improc.session.session import Session
from improc.values.facts import if_any, union
from improc.values.picture import Picture
from improc.values.result import Measure, Result


@command(keys="v s", asks="file dark flat name due", traits=Trait.ONCE)
def setup(
    session: Session,
    file: OutputFile,
    *,
    dark: Source | None = None,
    flat: Source | None = None,
    name: str | None = None,
    due: Annotated[date, Day()] | None = None,
    grid: Source | None = None,
    spacing: Length | None = None,
) -> Result:
    """Save the calibration, with a dark and a flat, for `use`.

    The one file holds the picture's size, pitch, its uncertainty, mask and the options that it was read with. The dark
    and the flat are read with those options too, and a stack or a folder of them is averaged. Pixels that the flat
    leaves unlit are masked. With a grid, each frame is also straightened as by `undistort`.

    file: file to save the set-up in
    dark: frames taken with no light
    flat: frames of a blank, lit field
    name: what records and certificates call it; the file's name if left out
    due: last day on which the calibration holds
    grid: frames of a grid, whose distortion is to be taken out
    spacing: distance from one of the grid's dots, lines or corners to the next, which gives the pitch
    Example: calibrate pitch=5um uncertainty=0.2%; setup bench.setup name="Bench 2" due=2099-06-01
    Example: read grid.png; setup lens.setup grid=grid.png spacing=1mm
    """
    if spacing and grid is None:
        raise ImprocError("spacing= goes with grid=, as in grid=FILE spacing=1mm")
    picture, origin = session.require_picture(), session.origin
    typed = origin.step.call.texts if origin else {}
    options = {option: typed[option][0] for option in OF_A_CAMERA if option in typed}
    made = Setup(
        (name or "").strip() or file.stem,
        picture.shape,
        due=due,
        pitch=picture.pitch,
        pitch_share=picture.facts.pitch_share,
        options=options,
        masked=picture.masked,
    )
    sources = {"dark": dark, "flat": flat}
    frames = {role: _frame(role, source, options) for role, source in sources.items() if source is not None}
    if frames:
        made = _with_corrections(made, picture, frames)
    if grid is not None:
        made = _with_grid(made, _frame("grid", grid, options), spacing)
    earlier = picture.facts.setup.get("corrections", "").split(" and ")
    if lost := [each for each in earlier if each and each not in made.corrections]:
        advice = f"{'= and '.join(lost)}= give new ones"
        note(f"the {' and '.join(lost)} of {picture.facts.setup['name']} are not taken over; {advice}")
    save_setup(file, made)
    return _summary(made)


@command(keys="v u", traits=Trait.PREPARES)
def use(session: Session, file: Annotated[Path | str, Either(Choice("none"), File("input"))]) -> Picture | Result:
    """Apply a set-up to this picture and each one read or grabbed.

    With a dark or a flat the picture becomes float, so that negative noise is kept. A frame of another size is refused.
    No picture goes through a set-up twice, even after `write` and `read`.

    file: file that `setup` wrote, or none to stop
    Example: calibrate pitch=5um; setup bench.setup; use bench.setup; read nearfield.pgm; beam; use none
    """
    chosen, picture = load_setup(file) if isinstance(file, Path) else None, session.picture
    if chosen:
        note(_contents(chosen))
        chosen.warn_if_overdue()
        picture = picture and chosen.applied(picture, session.origin and session.origin.frame)
    elif picture and picture.facts.setup:
        note(f"the picture at hand keeps {picture.facts.setup['name']}; `read` it again to have it without")
    session.setup = chosen
    result = Result(setup=chosen.name) if chosen else Result()
    return picture.with_result(result) if picture else result


def setup_of(call: Call) -> Setup | None:
    """The one that a `use` chooses."""
    file = call.values()["file"]
    return load_setup(file) if isinstance(file, Path) else None


def _frame(role: str, source: Path | Picture, options: Mapping[str, str]) -> Picture:
    frame = source
    if not isinstance(frame, Picture):
        reading = Call(find_command(Word("read")), {}).with_texts(file=str(frame), **options_for(frame, options))
        given = reading.values()
        with listening(), closing(StoredSeries(frame, given)) as series:
            count = series.total
        frame = read(**given, frame="mean" if count > 1 else None)
        if count > 1:
            note(f"the {role} is the mean of {count} frames")
    if frame.facts.setup.get("corrections"):
        raise ImprocError(f"the {role} has been through a set-up; give the camera's own frames, or `use none` first")
    if frame.non_finite:
        raise ImprocError(f"the {role} holds NaN or infinity; `mend` replaces them")
    return frame.with_pitch(None)


def _with_corrections(setup: Setup, picture: Picture, frames: Mapping[str, Picture]) -> Setup:
    check_match(picture.with_facts(setup={}), {f"the {role}": frame for role, frame in frames.items()})
    dark, flat = frames.get("dark"), frames.get("flat")
    stated = {role: frame.facts.details.get("exposure") for role, frame in frames.items()}
    setup = setup._replace(
        white=next((float(each.white) for each in (*frames.values(), picture) if not each.is_float), None),
        exposures={role: float(seconds) for role, seconds in stated.items() if seconds},
        dark=dark.pixels if dark else None,
        masked=union(setup.masked, *(frame.masked for frame in frames.values())),
        saturated=union(*(frame.saturated for frame in frames.values())),
    )
    if flat is None:
        return setup
    warn_if_other_exposure(flat, stated.get("dark"), "the dark", "the flat")
    lighting, whole = lighting_of(flat, dark, USUAL_FLOOR), slice(None)
    if lighting.unlit:
        note(f"the flat is too dark to correct {counted(lighting.unlit, 'pixel')}, which the set-up masks")
    unlit = if_any(lighting.above_dark(flat, whole) < lighting.least)
    return setup._replace(gains=lighting.gains(whole).astype(np.float32), masked=union(setup.masked, unlit))


def _with_grid(setup: Setup, grid: Picture, spacing: float | None) -> Setup:
    if grid.shape != setup.shape:
        raise ImprocError(f"the grid is {grid}; give one of {setup.shape[1]}x{setup.shape[0]}")
    correction, share = correction_from(grid.with_pitch(setup.pitch))
    setup = setup._replace(grid=correction)
    return setup._replace(pitch=correction.pitch(spacing), pitch_share=share) if spacing else setup


def _contents(setup: Setup) -> str:
    held = {
        f"frames of {setup.shape[1]}x{setup.shape[0]}": True,
        " x ".join(f"{side:.6g}" for side in dict.fromkeys(setup.pitch or ())) + " um a pixel": setup.pitch,
        setup.corrections: setup.corrections,
        "a mask": setup.masked is not None,
        f"due on {setup.due}": setup.due,
    }
    return ", ".join(words for words, holds in held.items() if holds)


def _summary(setup: Setup) -> Result:
    fields: dict[str, object] = {"setup": setup.name, "width": setup.shape[1], "height": setup.shape[0]}
    for axis, side in zip("xy", setup.pitch or (), strict=False):
        fields[f"pitch_{axis}_um"] = Measure(side, "um", err=side * setup.pitch_share or None)
    masked = 0 if setup.masked is None else int(np.count_nonzero(setup.masked))
    fields |= {"dark": setup.dark is not None, "flat": setup.gains is not None, "masked": masked}
    fields |= {"grid": True} if setup.grid else {}
    return Result(**fields, **({"due": setup.due.isoformat()} if setup.due else {}))
