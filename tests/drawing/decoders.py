"""Terminal graphics read back into arrays of red, green and blue, strictly and slowly."""

import base64
import io
import re

import numpy as np
from PIL import Image


def _opened(data):
    return np.asarray(Image.open(io.BytesIO(data)).convert("RGB"))


def kitty(text):
    pictures, data = [], ""
    for controls, chunk in re.findall(r"\x1b_G([^;]*);([^\x1b]*)\x1b\\", text):
        keys = dict(pair.split("=") for pair in controls.split(","))
        if keys.get("a") == "q":
            continue
        assert len(chunk) <= 4096 and len(chunk) % 4 == 0
        assert set(keys) <= {"m", "q"} if data else (keys["a"], keys["f"], keys["q"]) == ("T", "100", "2")
        data += chunk
        if keys["m"] == "0":
            pictures.append(_opened(base64.b64decode(data, validate=True)))
            data = ""
    assert not data
    return pictures


def iterm(text):
    pictures = []
    for match in re.finditer(r"\x1b\]1337;File=([^:]*):([^\a]*)\a", text):
        keys, data = dict(pair.split("=") for pair in match[1].split(";")), base64.b64decode(match[2], validate=True)
        assert (keys["inline"], int(keys["size"])) == ("1", len(data))
        assert len(match[0]) <= 2**20
        pictures.append(_opened(data))
    return pictures


def sixel(text):
    pictures = []
    for width, height, body in re.findall(r'\x1bP[\d;]*q"1;1;(\d+);(\d+)([^\x1b]*)\x1b\\', text):
        picture, registers, x, y, colour = np.full((int(height), int(width), 3), np.nan), {}, 0, 0, None
        tokens = list(re.finditer(r"#(\d+)(?:;2;(\d+);(\d+);(\d+))?|(?:!(\d+))?([?-~])|[$-]", body))
        assert "".join(token[0] for token in tokens) == body
        for token in tokens:
            if token[2]:
                registers[token[1]] = [int(part) * 2.55 for part in token.group(2, 3, 4)]
            if token[1]:
                colour = registers[token[1]]
            elif token[6]:
                count, bits = int(token[5] or 1), ord(token[6]) - 63
                for bit in range(bits.bit_length()):
                    if bits >> bit & 1:
                        picture[y + bit, x : x + count] = colour
                x += count
                assert x <= int(width)
            else:
                x, y = 0, y + 6 * (token[0] == "-")
        assert not np.isnan(picture).any()
        pictures.append(picture)
    return pictures


DECODERS = {"kitty": kitty, "iterm": iterm, "sixel": sixel}
