"""The manual tells the truth: its examples run, its links lead somewhere, and its generated parts are fresh."""

import re
import runpy

import pytest

from tests.support import ROOT, run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if blocks(page, language)], ids=lambda page: page.name
    )


@pytest.mark.slow
@pages_with("improc")
def test_command_examples_run(page, samples):
    for block in blocks(page, "improc"):
        done = run(typed=block)
        assert done.status == 0, block + done.err


@pages_with("python")
def test_python_examples_run(page, samples, monkeypatch):
    # An example may declare a command, which must not join the real ones.
    monkeypatch.setattr("improc.command.declared_commands", {})
    (samples / "example.py").write_text("\n".join(blocks(page, "python")), encoding="utf-8")
    assert runpy.run_path("example.py")


@each_page
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = target.partition("#")
        path = page.parent / name if name else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings], target


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["improc/command_table.py", "improc/__init__.pyi", "docs/commands.md", "docs/warnings.md"]
)
def test_generated_files_are_fresh(name):
    pytest.importorskip("ruff")
    make = runpy.run_path(str(ROOT / "docs" / "generate.py"))["GENERATED"][name]
    assert (ROOT / name).read_text(encoding="utf-8") == make(), "run: python docs/generate.py"
