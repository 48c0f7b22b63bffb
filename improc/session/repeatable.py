"""Which of the steps since `read` or `grab` are worth doing on another frame, and what each rests on."""

import os
from collections import defaultdict
from collections.abc import Mapping, Sequence

from improc.command import Trait
from improc.language.call import Call
from improc.session.step import Step
from improc.values.columns import split_label


class Repeatable:
    """It is told of each step once, so that a long session costs no more for each frame than a short one."""

    def __init__(self, opening: Step) -> None:
        self.opening = self.latest = opening
        self.needs: dict[Step, list[Step]] = {}  # for each step chosen, those whose results it judges or recalls
        self.kept_anew: set[tuple[Step, Step]] = set()  # a step, and the `keep` of its own frame that it uses
        self.written: set[str] = set()  # real paths
        self.grab: Step | None = None  # one that came later, which no other frame can have
        self._place: dict[Step, int] = {}
        self._frame_start = 0  # the place of the last `frame`
        self._measured: dict[str, Mapping[str, Sequence[str]]] = {}  # on the present picture, by command
        self._uses: dict[str, list[Step]] = defaultdict(list)  # of each command: the steps chosen for them
        self._by_quantity: dict[str, Step] = {}

    @property
    def steps(self) -> list[Step]:
        return sorted(self.needs, key=self._place.__getitem__)

    def add(self, step: Step) -> None:
        self.latest, self._place[step] = step, len(self._place)
        self.written.update(map(os.path.realpath, step.notices.outputs))
        if step.changes_picture and step.call.has(Trait.GRABS):
            self.grab = self.grab or step
        if step.changes_picture and step.call.has(Trait.REPEATS):
            self._frame_start = self._place[step]
            for uses in self._uses.values():
                uses[:] = dict.fromkeys(uses)  # it did each of them once
        self._note_kept_pictures(step)
        if self._is_worth_repeating(step):
            self._choose(step)
        elif earlier := self._uses.get(step.call.command.name):
            earlier.append(earlier[-1])

    def _note_kept_pictures(self, step: Step) -> None:
        # What was kept before a `frame` is another frame's, and stays fixed. But `read @NAME` goes back to its own.
        start = 0 if step.call.has(Trait.READS) else self._frame_start
        for keeper in step.uses.values():
            if keeper in self._place and self._place[keeper] >= start:
                self.kept_anew.add((step, keeper))
                self.needs[keeper] = []

    def _is_worth_repeating(self, step: Step) -> bool:
        """Not one that only shows or saves, nor a measurement that was made already on the same picture."""
        if step.call.has(Trait.REPEATS | Trait.CONCLUDES | Trait.ONCE):
            return False
        call = without_outputs(step.call)
        if any(each.kind.role == "output" for each in call.missing):
            return False
        if step.changes_picture:
            return True
        if call.has(Trait.JUDGES):
            return bool(self._judged_by(call))
        return bool(step.result) and self._measured.get(call.command.name) != call.texts

    def _judged_by(self, call: Call) -> list[Step]:
        """One step, or none if that result is not of this frame."""
        name, number = split_label(call.judges)
        return self._uses[name][number - 1 : number] if number else self._uses[name][-1:]

    def _choose(self, step: Step) -> None:
        command = step.call.command
        if step.call.has(Trait.JUDGES):
            self.needs[step] = self._judged_by(step.call)
        else:
            recalls = filter(None, (command.parameters[name].recall for name in step.recalled))
            sources = (self._by_quantity.get(recall.quantity) for recall in recalls)
            self.needs[step] = [source for source in sources if source]
        if step.changes_picture:
            self._measured.clear()
        self._measured[command.name] = without_outputs(step.call).texts
        self._uses[command.name].append(step)
        self._by_quantity |= dict.fromkeys(command.offers, step)


def without_outputs(call: Call) -> Call:
    """CALL, so that it writes no file and opens no window."""
    parameters = call.command.parameters.values()
    return call.without(*(each.name for each in parameters if not each.python_name or each.kind.role == "output"))
