"""Past a limit, or short of memory or disk, the refusal is clear and nothing is lost."""

import subprocess
from pathlib import Path

import pytest

from tests.support import PROGRAM

resource = pytest.importorskip("resource")


def capped(limit, amount, *arguments):
    return subprocess.run(
        [*PROGRAM, *arguments],
        capture_output=True,
        text=True,
        stdin=subprocess.DEVNULL,
        preexec_fn=lambda: resource.setrlimit(limit, (amount, amount)),
        check=False,
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("pattern flat size=100000x100000", "limits are"),
        ("enlarge 1000", "limits are"),
        ("pad 500000", "limits are"),
        ("resize 900000x900000", "limits are"),
        ("smooth 99999", "to 2001"),
        ("median 9999", "to 301"),
        ("fourier zoom=1048576", "to 4096"),
        ("run long.log", "too long"),
        ("run loop.log", "16"),
        ("depth float; enlarge 80; negative", "not enough memory"),
    ],
)
def test_refusals_under_a_memory_cap(samples, line, reason):
    Path("long.log").write_text("bias " + "1" * 2_000_000)
    Path("loop.log").write_text("run loop.log")
    done = capped(resource.RLIMIT_AS, 2 * 2**30, "-c", f"read scene.pgm; {line}")
    assert done.returncode == 1
    assert done.stderr.count("error: ") == 1 and "Traceback" not in done.stderr
    assert reason in done.stderr


@pytest.mark.slow
def test_ordinary_work_fits_under_a_memory_cap(samples):
    work = "pattern gaussian size=2448x2048; noise 2; beam save=beam.png; median 9; fourier zoom=4096; write out.tif"
    done = capped(resource.RLIMIT_AS, 2 * 2**30, "-c", work)
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("line", ["write old.pgm", "write old.tif", "write old.raw", "show save=old.png"])
def test_a_full_disk_leaves_the_old_file(samples, line):
    old = Path(line.replace("=", " ").split()[-1])
    old.write_bytes(b"yesterday")
    before = sorted(Path().iterdir())
    done = capped(resource.RLIMIT_FSIZE, 20_000, "-c", f"read scene.pgm; {line}")
    assert done.returncode == 1 and f"cannot write {old}" in done.stderr
    assert old.read_bytes() == b"yesterday"
    assert sorted(Path().iterdir()) == before
