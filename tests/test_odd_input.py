"""Every command meets odd pictures and odd arguments, and gives a result or a one-line error.

IMPROC_FUZZ_ROUNDS makes the search longer, and IMPROC_FUZZ_SEED moves it.
"""

import json
import os
import random
import warnings

import numpy as np
import pytest

import improc
from improc import Picture
from improc.catalogue import all_commands
from improc.language.call import Call, bind
from improc.language.syntax import split
from tests.support import noise_picture, run

ROUNDS = int(os.environ.get("IMPROC_FUZZ_ROUNDS", "6"))
SEED = os.environ.get("IMPROC_FUZZ_SEED", "0")

ODD_TEXTS = [
    *["0", "-1", "1", "2", "3", "7", "0.5", "-0.5", "64", "255", "1e-300", "1e300", "-1e300", "1000000000000", "nan"],
    *["", "x", "1x1", "2x5", "0,0", "1,1", "3,1", "0,0,1,1", "0,0,0,0", "1e300,1e300", "0.1,0.2", "0:0,0:0", "1/1"],
    *["1nm", "1um", "-1mm", "1000m", "1um,2um"],
]


def odd_pictures():
    noise = np.random.default_rng(0).normal(size=(40, 48))
    y, x = np.mgrid[:40, :48]
    spot = np.exp(-((x - 24) ** 2 + (y - 20) ** 2) / 40)
    return {
        "dot": noise_picture(1, 1),
        "row": noise_picture(50, 1, "16"),
        "column": noise_picture(1, 50, "float"),
        "tiny": noise_picture(2, 3, "1"),
        "noise": noise_picture(48, 40, "12").with_pitch((2.0, 5.0)),
        "black": Picture(np.zeros((40, 48), np.uint8)),
        "white": Picture(np.full((40, 48), 65535, np.uint16)),
        "impulse": Picture((spot == 1) * 255),
        "flat": Picture(np.full((40, 48), -3.5)),
        "holed": Picture(np.where(noise > 2, np.nan, np.where(noise < -2, np.inf, noise))),
        "void": Picture(np.full((4, 4), np.nan)),
        "huge": Picture((noise * 3e37).astype(np.float32)),
        "vast": Picture((spot + 0.01 * noise) * 1e300),
        "faint": Picture((spot + 0.01 * noise) * 1e-300),
    }


def example_calls(command):
    statements = [words for example in command.examples for words in split(example)]
    return [bind(command, words[1:]) for words in statements if words[0].text == command.name]


def on_picture(call, name):
    """CALL, with every other picture that it names replaced by the odd one."""
    parameters = call.command.parameters
    others = {option: [f"{name}.tif"] for option in call.texts if parameters[option].kind.role == "picture"}
    texts = {option: texts for option, texts in call.texts.items() if option != "save"}
    return Call(call.command, texts | others)


def with_odd_arguments(call, chance, names):
    parameters = [each for each in call.command.parameters.values() if each.python_name and each.kind.role != "output"]
    for parameter in chance.sample(parameters, min(len(parameters), chance.randint(1, 3))):
        texts = [f"{name}.tif" for name in names] if parameter.kind.role else [*ODD_TEXTS, *parameter.kind.words]
        # Mostly values that pass the declaration's checks, since those reach the arithmetic.
        passing = [text for text in texts if parameter.kind.role or _passes(parameter, text)]
        call = call.with_texts(
            **{parameter.name: chance.choice(passing if passing and chance.random() < 0.9 else texts)}
        )
    return call


def _passes(parameter, text):
    try:
        parameter.accept(text)
    except improc.ImprocError:
        return False
    return True


def fault(line):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        done = run("--json", "-c", line)
    for record in done.out.splitlines():
        json.loads(record, parse_constant=lambda constant: pytest.fail(f"{line}: {constant} in JSON"))
    errors = done.err[done.err.find("error: ") :] if done.status else ""
    if done.status not in (0, 1) or (done.status and (errors.count("\n") != 1 or "unexpected" in errors)):
        return f"{line} -> {errors}"
    return next((f"{line} -> {each.message}" for each in caught if each.category is not ResourceWarning), None)


@pytest.fixture
def odd_files(samples):
    pictures = odd_pictures()
    for name, picture in pictures.items():
        improc.write(picture, f"{name}.tif")
    return list(pictures)


@pytest.mark.slow
@pytest.mark.parametrize("command", all_commands(), ids=lambda command: command.name)
def test_a_result_or_a_one_line_error(command, odd_files):
    chance, examples = random.Random(SEED + command.name), example_calls(command)
    lines = []
    for name in odd_files if command.subject else []:
        lines.append(f"read {name}.tif; {on_picture(chance.choice(examples), name).line()}")
    for _ in range(ROUNDS):
        name = chance.choice(odd_files)
        call = with_odd_arguments(on_picture(chance.choice(examples), name), chance, odd_files)
        lines.append(f"read {name}.tif; {call.line()}")
    if command.draws:
        lines += [f"{line} save=odd.png" for line in chance.sample(lines, ROUNDS // 6)]
    assert [problem for line in dict.fromkeys(lines) if (problem := fault(line))] == []
