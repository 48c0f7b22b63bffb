"""The warnings of many frames, gathered so that each code is shown once."""

from collections import Counter
from collections.abc import Iterable

from improc.notices import Caveat, counted

_NAMED_FRAMES = 5  # enough to find examples, and still one line


class WarningTally:
    """Its memory does not grow with the frames, or whatever else the NOUN says is counted."""

    def __init__(self, noun: str = "frame") -> None:
        self._noun = noun
        self._counts: Counter[str] = Counter()
        self._texts: dict[str, str] = {}
        self._frames: dict[str, list[str]] = {}

    def add(self, frame: int | str, warnings: Iterable[Caveat]) -> None:
        """FRAME is a number or a file's name."""
        codes = []
        for warning in warnings:
            self._texts.setdefault(warning.code, warning.text)
            codes.append(warning.code)
        for code in dict.fromkeys(codes):
            self._counts[code] += 1
            if self._counts[code] <= _NAMED_FRAMES:
                self._frames.setdefault(code, []).append(str(frame))

    def summary(self, total: int) -> list[Caveat]:
        """For each code: how many of the TOTAL frames had it, which, and what the first of them said."""
        found = []
        for code, count in self._counts.items():
            frames = self._frames[code]
            named = ", ".join(frames) + (", ..." if count > len(frames) else "")
            share = f"{count} of {counted(total, self._noun)}"
            first = f"{self._noun} {frames[0]}" if frames[0].isdecimal() else frames[0]
            found.append(Caveat(code, f"{share} ({named}); {first}: {self._texts[code]}"))
        return found
