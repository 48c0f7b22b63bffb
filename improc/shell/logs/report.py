"""A session as one self-contained web page."""

import base64
import html
import io
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress

from improc import __version__
from improc.command import Trait
from improc.drawing.bitmap import picture_bitmap
from improc.drawing.shading import plain_image
from improc.drawing.sheet import render
from improc.files.disk.storage import dry_run
from improc.notices import ImprocError, listening, printable, progress
from improc.session.route import route
from improc.session.session import Session
from improc.session.step import Step
from improc.shell.text.prose import cell_text, column_heading, grid_lines, in_words, is_grid
from improc.values.figure import Figure, Image
from improc.values.picture import Picture
from improc.values.result import Measure, Result, Table

_THUMBNAIL = 280, 240  # pixels; the style below leaves it this much room
_MOST_THUMBNAILS, _MOST_ROWS = 100, 1000  # so that the page stays small enough to mail
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c1e21; background: #fff; max-width: 60em; margin: 2em auto;
  padding: 0 1em; overflow-wrap: anywhere }
h1 { font-size: 1.6em; margin-bottom: 0 } h2 { font-size: 1.2em; margin-top: 1.8em }
code { font: 0.92em ui-monospace, monospace; white-space: pre-wrap } img { max-width: 100% }
table { border-collapse: collapse; margin: 0.5em 0 } th { font-weight: 500; overflow-wrap: normal }
th, td { text-align: left; vertical-align: top; padding: 0.1em 1.2em 0.1em 0 }
ol > li { border-top: 1px solid #d5d8dc; padding: 0.6em 0; display: list-item; break-inside: avoid }
ol > li::after { content: ""; display: block; clear: both } li > code { font-weight: 600 }
figure { margin: 0.5em 0; clear: both } .made { float: right; clear: none; margin: 0 0 0 1em; max-width: 280px }
p { margin: 0.3em 0 } .aside, figcaption { color: #596069; font-size: 0.9em }
.rows { max-height: 24em; max-width: 50em; overflow: auto; white-space: nowrap; font-size: 0.9em }
.warning { background: #fff3d6; border-left: 4px solid #c77d00; padding: 0.2em 0.6em; overflow: hidden }
"""


def page(session: Session, title: str | None) -> str:
    moves = route(session.steps)
    steps = [move for move in moves if isinstance(move, Step)]
    title = _text(title or f"improc report{f': {session.file}' if session.file else ''}")
    parts = [
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; """
        """style-src 'unsafe-inline'">""",
        f"<title>{title}</title><style>{_STYLE}</style></head><body><h1>{title}</h1>",
        f'<p class="aside">improc {__version__}, {time.strftime("%Y-%m-%d %H:%M %z")}</p>',
    ]
    if doubted := [str(number) for number, move in enumerate(moves, 1) if _warns(move)]:
        noun = "steps" if len(doubted) > 1 else "step"
        parts.append(f'<p class="warning">There are warnings at {noun} {", ".join(doubted)}.</p>')
    if inputs := dict.fromkeys(pair for step in steps for pair in step.digests.items()):
        rows = (f"<tr><th>{_text(file)}</th><td><code>{digest}</code></td></tr>" for file, digest in inputs)
        parts += ["<h2>Inputs</h2><table>", *rows, "</table>"]
    parts.append("<h2>Steps</h2><ol>")
    shown = [step for step in steps if step.picture][-_MOST_THUMBNAILS:]
    for number, move in enumerate(moves):
        progress(number / len(moves))
        inside = f"<code>{move}</code>" if isinstance(move, str) else "".join(_step(move, session, move in shown))
        parts.append(f"<li>{inside}</li>")
    parts.append("</ol>")
    if picture := session.picture:
        final = _image(render(Figure([plain_image(picture)])), "the final picture")
        parts += ["<h2>Final picture</h2>", f"<figure>{final}</figure>"]
    return "\n".join([*parts, "</body></html>\n"])


def _warns(move: Step | str) -> bool:
    return isinstance(move, Step) and bool(move.notices.warnings)


def _step(step: Step, session: Session, with_picture: bool) -> Iterator[str]:
    if with_picture and step.picture:
        image = plain_image(step.picture)
        low, high = image.levels or (0, 0)
        caption = f"{step.picture}, shown from {low:g} to {high:g}"
        yield f'<figure class="made">{_image(_thumbnail(image), caption)}<figcaption>{caption}</figcaption></figure>'
    yield f"<code>{_text(step.call.line(defaults=True))}</code>"
    if made := step.take_fingerprint():
        levels = f"Levels {made['min']:g} to {made['max']:g}, mean {made['mean']:.6g}"
        yield f'<p class="aside">{levels}. Digest <code>{made["digest"]}</code></p>'
    if step.picture and step.call.has(Trait.READS) and (details := step.picture.facts.details):
        seconds = {"exposure": Measure(details["exposure"], "s")} if "exposure" in details else {}
        yield f"<p>{_text(in_words({**details, **seconds}))}</p>"
    yield from (f"<p>{_text(note)}</p>" for note in step.notices.notes)
    yield from (f"<p>wrote {_text(path)}</p>" for path in step.notices.outputs)
    yield from (f'<p class="warning">Warning: {_text(warning)}</p>' for warning in step.notices.warnings)
    if step.result.entries:
        yield from ["<table>", *(_row(field, entry) for field, entry in step.result.entries.items()), "</table>"]
    if step.call.command.draws:
        yield _graph(step, session)


def _table(table: Table) -> str:
    rows = [table.entries(row) for row in range(min(len(table), _MOST_ROWS))]
    if not rows:
        return "none"
    head = "".join(f"<th>{_text(column_heading(name, entry))}</th>" for name, entry in rows[0].items())
    body = ("".join(f"<td>{_text(cell_text(entry))}</td>" for entry in row.values()) for row in rows)
    rest = f'<p class="aside">The first {len(rows)} of {len(table)} rows.</p>' if len(rows) < len(table) else ""
    return f'<div class="rows"><table><tr>{head}</tr>{"".join(f"<tr>{row}</tr>" for row in body)}</table></div>{rest}'


def _row(field: str, entry: object) -> str:
    if isinstance(entry, dict) and entry:
        lines = (
            grid_lines("", entry) if is_grid(entry) else [f"{name} {in_words(item)}" for name, item in entry.items()]
        )
        return f'<tr><th>{_text(field)}</th><td colspan="2"><code>{"<br>".join(map(_text, lines))}</code></td></tr>'
    if isinstance(entry, Table):
        return f'<tr><th>{_text(field)}</th><td colspan="2">{_table(entry)}</td></tr>'
    items = entry if isinstance(entry, list) and entry and isinstance(entry[0], Mapping) else [entry]
    value = "<br>".join(_text(in_words(item)).replace(" +- ", " ± ") for item in items)
    meaning = entry.meaning if isinstance(entry, Measure) else ""
    return f'<tr><th>{_text(field)}</th><td>{value}</td><td class="aside">{_text(meaning)}</td></tr>'


def _graph(step: Step, session: Session) -> str:
    caption = step.call.texts.get("caption", [""])[0]
    if (result := session.drawn.get(step, _redone(step, session))) is None:
        return f'<p class="aside">Its figure is no longer held. {_text(caption)}</p>'
    if not result.figure:
        return ""
    image = _image(render(result.figure), f"figure from {step.call.command.name}")
    return f"<figure>{image}{f'<figcaption>{_text(caption)}</figcaption>' if caption else ''}</figure>"


def _redone(step: Step, session: Session) -> Result | None:
    """A figure that was let go of can be made again, if its command needs only a picture that is still held."""
    call, before = step.call, step.base and step.base.picture
    needs_more = call.files("picture", "source", "input") or call.command.subject == "session"
    if step in session.drawn or needs_more or (call.command.subject and not before):
        return None
    with dry_run(), listening(), suppress(ImprocError):
        answer = call.command.call(before, call.values())
        return answer.result if isinstance(answer, Picture) else answer if isinstance(answer, Result) else None
    return None


def _thumbnail(image: Image) -> bytes:
    import PIL.Image

    colours = picture_bitmap(image, *_THUMBNAIL)
    bitmap = PIL.Image.fromarray(colours if image.marks else colours[..., 0])
    bitmap.save(stream := io.BytesIO(), "PNG")
    return stream.getvalue()


def _image(png: bytes, description: str) -> str:
    return f'<img alt="{_text(description)}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'


def _text(value: object) -> str:
    return html.escape(printable(str(value)))
