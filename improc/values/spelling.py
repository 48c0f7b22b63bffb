"""Numbers as word processors and other countries spell them."""

import re

_RUN = r"\d+(?:,\d+)+"


def with_plain_minus(text: str) -> str:
    return re.sub(r"[−–](?=\.?\d)", "-", text)


def with_decimal_points(text: str) -> str | None:
    """What TEXT says if its commas are decimal marks. None if they are plainly not.

    One comma between digits may be either. Of several, only those that all follow a lone 0 are in doubt.
    """
    runs = re.findall(_RUN, text)
    if not runs or "." in text or sum(run.count(",") for run in runs) != text.count(","):
        return None
    if text.count(",") == 1 or (re.search("[xX×]", text) and all(run.count(",") == 1 for run in runs)):
        return text.replace(",", ".")
    if all(re.fullmatch(r"0,\d*[1-9]\d*(?:,0,\d*[1-9]\d*)*", run) for run in runs):
        return re.sub(r"(?<!\d)0,", "0.", text)
    return None


def with_separating_commas(text: str) -> str:
    """TEXT, spelt so that none of its commas can be a decimal mark."""
    return re.sub(_RUN, lambda run: ",".join(f"{number}.0" for number in run[0].split(",")), text)
