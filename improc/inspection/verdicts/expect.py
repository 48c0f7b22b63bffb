"""`expect`: a result against its limits."""

from typing import Annotated, Literal

from improc.catalogue import all_commands
from improc.command import Trait, command
from improc.command_table import MODULES
from improc.inspection.verdicts.checks import Check
from improc.inspection.verdicts.doubts import bearing_on, codes_behind, outdating
from improc.inspection.verdicts.limits import Bound, Limit
from improc.kinds import Several, Text
from improc.language.call import did_you_mean
from improc.notices import ImprocError, note, warn
from improc.session.session import Session
from improc.session.step import Finding, labelled_findings
from improc.values.columns import is_number, result_cells, split_label, stated_units
from improc.values.result import Measure, Result
from improc.values.warnings import CODES


class _Code(Text):
    def convert(self, value: object) -> str:
        code = str(value).strip().lower()
        # A plug-in's own codes are declared nowhere.
        if code not in CODES and len(all_commands()) == len(MODULES):
            raise ImprocError(did_you_mean(code, CODES) or f"no warning has the code {code}")
        return code

    def expects(self, picture: object = None) -> str:
        return "a warning's code"


@command(keys="l e", traits=Trait.JUDGES)
def expect(
    session: Session,
    field: str,
    low: Annotated[Limit, Bound()],
    high: Annotated[Limit, Bound()],
    *,
    rule: Literal["simple", "guarded"] = "simple",
    allow: Annotated[tuple[str, ...], Several(_Code(), like="saturated,clipped")] | None = None,
) -> Result:
    """Pass the latest FIELD if it is from LOW to HIGH, or fail it.

    The `outcome` is pass, fail or invalid. A result is invalid if it is undetermined, or a warning bears on it. One
    that does not pass stops no script, but makes its exit status 3. One within two uncertainties of a limit warns
    `marginal`. `series`, `live` and batches judge every frame.

    field: the result, like beam.d_x; beam_1 and beam_2 are the first and second `beam` on this frame
    low: lowest value that passes
    high: highest value that passes
    rule: guarded narrows each limit by twice the result's uncertainty
    allow: the warnings that are not to make it invalid
    Example: read nearfield.pgm; beam; expect beam.d_x 50 150
    Example: read nearfield.pgm; calibrate width=24um; beam; expect beam.d_x 6um 6.5um rule=guarded
    Example: stats; expect stats.mean 10 none
    """
    finding = _finding(session, field := field.lower())
    check = _with_limits(_measured(finding, field, low.is_metric or high.is_metric), low, high)._replace(rule=rule)
    if rule == "guarded" and isinstance(check.value, float) and check.uncertainty is None:
        raise ImprocError(f"rule=guarded will not do, as {check.field} has no stated uncertainty; give rule=simple")
    codes = bearing_on(check.field, codes_behind(finding.step))
    if later := outdating(check.field, session.steps_after(finding.step)):
        warn("stale", f"{check.field} was measured before `{later.call.line()}`; measure again to judge this picture")
        codes.append("stale")
    allowed = [code for code in dict.fromkeys(codes) if code in (allow or ())]
    doubts = [code for code in dict.fromkeys(codes) if code not in allowed]
    check = check._replace(doubts=", ".join(doubts), allowed=", ".join(allowed))
    if doubts:
        warn("invalid", f"{check.reason}; it cannot pass, unless allow={','.join(doubts)} is given")
    if check.breach:
        warn("outside", check.breach)
    if check.closeness:
        warn("marginal", check.closeness)
    return check.as_result()


def _finding(session: Session, field: str) -> Finding:
    label, dot, _ = field.partition(".")
    name, number = split_label(label)
    on_frame = [each for each in labelled_findings(session.steps_on_frame()) if each.command.name == name]
    if number:
        # A batch's table counts from the script's start.
        label = name if number == 1 else label
        found = next((each for each in on_frame if each.label == label), None)
        found = found or next((each for each in labelled_findings(session.steps) if each.label == label), None)
    else:
        found = next((each for each in session.latest_findings() if each.command.name == name), None)
        if len(on_frame) > 1:
            note(f"{name} is the latest, {on_frame[-1].label}; {name}_1 is the first")
    if found and dot:
        return found
    findings = [*labelled_findings(session.steps_on_frame())[::-1], *session.latest_findings()]
    columns = [column for each in findings for column in result_cells(each.label or each.command.name, each.result)]
    same = [column for column in columns if column.partition(".")[2] == field]
    advice = f"did you mean {same[0]}?" if same else did_you_mean(field, dict.fromkeys(columns))
    raise ImprocError(f"there is no result {field}; {advice or 'measure first, and give a name like beam.d_x'}")


def _measured(finding: Finding, field: str, in_micrometres: bool) -> Check:
    label, _, rest = field.partition(".")
    cells, units = result_cells(label, finding.result), stated_units(label, finding.result)
    if in_micrometres and (f"{field}_um" in cells or units.get(field, "").startswith("px")):
        field, rest = f"{field}_um", f"{rest}_um"
    plain = field.removesuffix("_um")
    if f"{label}.error" in cells or (field not in cells and plain in units and cells.get(plain, 0) is None):
        return Check(field)
    if field not in cells:
        advice = "`calibrate` and measure again" if plain in cells else did_you_mean(field, cells)
        raise ImprocError(f"the latest `{label}` has no result {rest}; {advice or 'give one that it printed'}")
    if cells[field] is not None and not is_number(cells[field]):
        raise ImprocError(f"{field} is not a number, so it has no limits; give a result that is one")
    entry = finding.result.entries.get(rest, finding.result.entries.get(rest.removesuffix("_um")))
    meaning = entry.meaning if isinstance(entry, Measure) else ""
    return Check(field, cells[field], cells.get(f"{field}_err"), units.get(field, ""), meaning)


def _with_limits(check: Check, low: Limit, high: Limit) -> Check:
    given = f"low={low} and high={high} will not do"
    if any(not one.unit and one.number and other.unit for one, other in ((low, high), (high, low))):
        raise ImprocError(f"{given}; give both their units, or neither")
    # A result that could not be had has no unit either.
    unit = check.unit if check.unit or check.value is not None else low.usual_unit or high.usual_unit
    lowest, highest = (each.in_unit(unit, check.field) for each in (low, high))
    limits = [limit for limit in (lowest, highest) if limit is not None]
    if not limits or limits != sorted(limits):
        raise ImprocError(f"{given}; give the lower limit first, and none for at most one")
    return check._replace(low=lowest, high=highest, unit=unit)
