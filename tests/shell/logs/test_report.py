import base64
import hashlib
import io
from html.parser import HTMLParser
from pathlib import Path

from PIL import Image

import improc
from tests.support import fields


class Page(HTMLParser):
    def __init__(self, name):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(Path(name).read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_page_holds_everything_and_needs_nothing(samples):
    trap = "<script>x</script><b onclick=y>&amp;"
    work = "read nearfield.pgm; negative; undo; bias auto; gaussian cutoff=20"
    fields(f"{work} caption='{trap}'; report a.html title='{trap}'")
    page, radius = Page("a.html"), fields(work)["radius"]
    assert not page.tags & {"script", "b", "link"}
    digest = hashlib.sha256(Path("nearfield.pgm").read_bytes()).hexdigest()
    for words in (trap, digest, improc.__version__, "bias auto", "clipped: ", f"{radius:.6g} px"):
        assert words in page.text
    assert "negative" not in page.text
    assert len(page.sources) == 4  # two steps' pictures, the graph, and the final picture
    for source in page.sources:
        Image.open(io.BytesIO(base64.b64decode(source.removeprefix("data:image/png;base64,")))).verify()


def test_a_figure_that_was_let_go_is_made_again(samples, monkeypatch):
    monkeypatch.setattr("improc.session.session.FIGURE_PIXELS", 1)
    fields("read scene.pgm; histogram; montage core.pgm; show; report a.html")
    page = Page("a.html")
    assert (len(page.sources), page.text.count("no longer held")) == (4, 1)
