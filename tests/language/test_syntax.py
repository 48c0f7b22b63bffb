import io

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from improc import ImprocError
from improc.files.disk.decoding import arriving_lines
from improc.language.syntax import Word, cut_comment, quote, quote_template, split, substitute

awkward = st.text(st.sampled_from([*"ab=#;$ {}\\nu0'\"“”‘’„\n\r\t\0\x1a\x85\xa0\u2028\udce9\ufeffµ"]), max_size=8)


@pytest.mark.parametrize(
    ("line", "texts"),
    [
        ("a b;c # d; e", [["a", "b"], ["c"]]),
        (r"read C:\night\new.raw", [["read", r"C:\night\new.raw"]]),
        ("a#1 it's \"x; #y\" 'p q'", [["a#1", "it's", "x; #y", "p q"]]),
        ('“a b” ‘c d’ "say ""hi""" ""', [["a b", "c d", 'say "hi"', ""]]),
        (r"$'a\nb\u001b\\\''", [["a\nb\x1b\\'"]]),
        (" ; ;# nothing", []),
    ],
)
def test_words(line, texts):
    assert [[word.text for word in words] for words in split(line)] == texts


def test_names_ignore_case_and_quoted_words_have_none():
    assert split('A=B c="d e" "f=g"') == [[Word("B", "a"), Word("d e", "c"), Word("f=g")]]


@given(awkward)
def test_a_value_stays_one_argument(value):
    assert split("write $Name", {"name": value}) == [[Word("write"), Word(value)]]
    assert split('x="${name}_1 $$"', {"name": value}) == [[Word(f"{value}_1 $", "x")]]


@settings(max_examples=400)
@given(awkward)
@example("$'a'")
def test_any_text_survives_quoting_and_a_file(text):
    (line,) = arriving_lines(io.BytesIO(f"show {quote(text)} caption={quote(text)}  # rest\n".encode()).read)
    for variables in (None, {}):
        assert split(line, variables) == [[Word("show"), Word(text), Word(text, "caption")]]
    assert cut_comment(line)[1] == "rest"


@settings(max_examples=300)
@given(awkward, awkward)
def test_a_template_survives_quoting(before, after):
    template = before.replace("$", "$$") + "${stem}" + after.replace("$", "$$")
    (line,) = arriving_lines(io.BytesIO(f"write {quote_template(template)}".encode()).read)
    assert split(line, {"stem": "$x y"}) == [[Word("write"), Word(f"{before}$x y{after}")]]


def test_refusals():
    with pytest.raises(ImprocError, match="never closed"):
        split('read "a')
    with pytest.raises(ImprocError, match="too long"):
        split("a" * 1_000_001)
    with pytest.raises(ImprocError, match="give gain=VALUE"):
        substitute("$gain", {})


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_lines_however_they_were_saved_or_arrive(encoding, ending):
    lines = ["read “µ 1.raw”", "", "é", "", ""]
    data = ("".join(line + ending for line in lines) + "\x1a").encode(encoding)
    assert list(arriving_lines(io.BytesIO(data).read)) == lines
    if encoding != "utf-32":
        stream = io.BytesIO(data)
        assert list(arriving_lines(lambda _: stream.read(1))) == lines


def test_a_line_is_given_before_the_next_arrives():
    chunks = [b"info\r"]
    assert next(arriving_lines(lambda _: chunks.pop())) == "info"


def test_a_line_without_end_is_refused():
    with pytest.raises(ImprocError, match="too long"):
        next(arriving_lines(lambda size: b"a" * size))
