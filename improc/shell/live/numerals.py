"""Numbers and arrows three rows high, to be read from across the bench."""

from improc.drawing.cells.grid import Grid

# Five rows of dots, from the top.
_DOTS = {
    "0": "### #.# #.# #.# ###",
    "1": ".#. ##. .#. .#. ###",
    "2": "### ..# ### #.. ###",
    "3": "### ..# ### ..# ###",
    "4": "#.# #.# ### ..# ..#",
    "5": "### #.. ### ..# ###",
    "6": "### #.. ### #.# ###",
    "7": "### ..# ..# ..# ..#",
    "8": "### #.# ### #.# ###",
    "9": "### #.# ### ..# ###",
    "-": "... ... ### ... ...",
    "e": "... ### ### #.. ###",
    ".": ". . . . #",
    "<": "..#.... .##.... ####### .##.... ..#....",
    ">": "....#.. ....##. ####### ....##. ....#..",
    "^": "...#... ..###.. .#####. ...#... ...#...",
    "v": "...#... ...#... .#####. ..###.. ...#...",
}
_HALVES = {"..": " ", "#.": "▀", ".#": "▄", "##": "█"}
_ASCII_ARROWS = {
    "<": [" /     ", "<------", " \\     "],
    ">": ["     \\ ", "------>", "     / "],
    "^": ["  /|\\  ", "   |   ", "   |   "],
    "v": ["   |   ", "   |   ", "  \\|/  "],
}
ROWS = 3


def large(text: str, ink: int, blocks: bool) -> Grid:
    """In half blocks, or in ASCII as the seven segments of a meter."""
    if blocks:
        glyphs = [_in_blocks(_DOTS[letter].split()) for letter in text]
    else:
        glyphs = [_ASCII_ARROWS.get(letter) or _in_segments(_DOTS[letter].split()) for letter in text]
    lines = [" ".join(rows) for rows in zip(*glyphs, strict=True)]
    grid = Grid(len(lines[0]), ROWS)
    for row, line in enumerate(lines):
        grid.write(0, row, line, ink)
    return grid


def _in_blocks(dots: list[str]) -> list[str]:
    rows = ["." * len(dots[0]), *dots]
    return ["".join(_HALVES[a + b] for a, b in zip(*rows[top : top + 2], strict=True)) for top in (0, 2, 4)]


def _in_segments(dots: list[str]) -> list[str]:
    if len(dots[0]) == 1:
        return [" ", " ", "."]
    if dots[0] == ".#.":
        return ["   ", " | ", " | "]
    bars = ["_" if row == "###" else " " for row in dots[::2]]
    sides = [(" ", " "), *(tuple("|" if dot == "#" else " " for dot in row[::2]) for row in dots[1::2])]
    return [left + bar + right for bar, (left, right) in zip(bars, sides, strict=True)]
