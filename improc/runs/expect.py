"""`expect`: a result against its limits."""

from typing import Literal

from improc.command import Trait, command
from improc.language.call import did_you_mean
from improc.notices import ImprocError, warn
from improc.runs.columns import is_number, result_cells, unit_of
from improc.session.session import Session
from improc.session.step import Step
from improc.values.result import Measure, Result
from improc.values.units import with_uncertainty

_MARGIN = 2  # standard uncertainties; about 95 %, the usual guard band of ILAC-G8
_REPLACING = Trait.READS | Trait.GRABS | Trait.REPEATS | Trait.CALIBRATES


@command(keys="l e", traits=Trait.JUDGES)
def expect(session: Session, field: str, low: float | Literal["none"], high: float | Literal["none"]) -> Result:
    """Pass the latest FIELD if it is from LOW to HIGH, or fail it.

    A failure does not stop a script, but makes its exit status 3. A result within two uncertainties of a limit, on
    either side, gets the warning `marginal`. `series`, `live` and batches judge every frame.

    field: the result, named as in a batch's table, like beam.d_x_um
    low: lowest value that passes
    high: highest value that passes
    Example: read nearfield.pgm; beam; expect beam.d_x 50 150
    Example: stats; expect stats.mean 10 none
    """
    field = field.lower()
    lowest, highest = (None if isinstance(limit, str) else limit for limit in (low, high))
    limits = [limit for limit in (lowest, highest) if limit is not None]
    if not limits or limits != sorted(limits):
        raise ImprocError(
            f"low={low} and high={high} will not do; give the lower limit first, and none for at most one"
        )
    step, measure = _latest(session, field)
    for later in session.steps_after(step):
        if later.changes_picture and later.call.has(_REPLACING) and not later.uses:
            warn("stale", f"{field} was measured before `{later.call.line()}`; measure again to judge this picture")
            break
    if (value := measure.value) is None:
        warn("outside", f"{field} is undetermined, so it cannot pass")
        return Result(passed=False, field=field, value=measure, low=lowest, high=highest)
    passed = (lowest is None or value >= lowest) and (highest is None or value <= highest)
    nearest = min(limits, key=lambda limit: abs(value - limit))
    stated = f"{field} is {with_uncertainty(value, measure.err)}"
    if not passed:
        warn("outside", f"{stated}, {'above' if value > nearest else 'below'} the limit of {nearest:.10g}")
    if measure.err and abs(value - nearest) <= _MARGIN * measure.err:
        warn("marginal", f"{stated}, within two uncertainties of the limit of {nearest:.10g}")
    return Result(passed=passed, field=field, value=measure, low=lowest, high=highest)


def _latest(session: Session, field: str) -> tuple[Step, Measure]:
    name, dot, rest = field.partition(".")
    named = ((step, result) for step, command, result in session.latest_results() if command.name == name)
    if not dot or not (latest := next(named, None)):
        columns = [column for _, each, result in session.latest_results() for column in result_cells(each.name, result)]
        same = [column for column in columns if column.partition(".")[2] == field]
        advice = f"did you mean {same[0]}?" if same else did_you_mean(field, columns)
        raise ImprocError(f"there is no result {field}; {advice or 'measure first, and give a name like beam.d_x'}")
    step, result = latest
    cells = result_cells(name, result)
    entry = result.entries.get(rest.removesuffix("_um"))
    if f"{name}.error" in cells or (field not in cells and isinstance(entry, Measure) and entry.value is None):
        return step, Measure(None)
    if field not in cells:
        advice = "`calibrate` and measure again" if field.removesuffix("_um") in cells else did_you_mean(field, cells)
        raise ImprocError(f"the latest `{name}` has no result {rest}; {advice or 'give one that it printed'}")
    if cells[field] is not None and not is_number(cells[field]):
        raise ImprocError(f"{field} is not a number, so it has no limits; give a result that is one")
    return step, Measure(cells[field], unit_of(result, rest) or "", err=cells.get(f"{field}_err"))
