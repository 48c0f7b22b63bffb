"""The recorded cases and the released scripts, logs and files, where the outside files are at hand."""

import os
import shutil
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the checks need a POSIX system")

LISTS = [f"cases/{name}" for name in ("core", "counts", "files", "gauging", "instruments", "particles", "sensors")]
LISTS += ["cases/typing", "cases/verdicts", *(f"real/lab/{name}" for name in ("beams", "edges", "formats", "gauging"))]


def checked(*arguments, **settings):
    done = subprocess.run(
        [sys.executable, *arguments], capture_output=True, text=True, env=os.environ | settings, check=False
    )
    return done.returncode, done.stdout + done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("name", LISTS)
def test_recorded_cases_hold(data, folder, name):
    (program := folder / "program").write_text(f'#!/bin/sh\nexec "{sys.executable}" -m improc "$@"\n')
    program.chmod(0o755)
    status, said = checked(data / "cases" / "check", data / f"{name}.jsonl", IMPROC=str(program))
    assert status == 0, said


@pytest.mark.slow
@pytest.mark.timeout(600)
def test_what_was_last_released_still_works(data, folder):
    """Each release takes minutes, so the earlier ones are left to `released/check` itself."""
    listings = (data / "released").glob("*/commands.json")
    latest = max(listings, key=lambda listing: listing.stat().st_size).parent  # commands are only ever added
    (folder / latest.name).symlink_to(latest)
    status, said = checked(shutil.copy(data / "released" / "check", folder))
    assert status == 0 and " in 0 released" not in said, said
