"""Text that came from a user, made safe to show."""

import re


def printable(text: str) -> str:
    """TEXT with control characters spelt out, so that a file name or a caption cannot drive the terminal."""
    if text.isascii() and text.isprintable():
        return text
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]", lambda c: ascii(c[0])[1:-1], text)
