"""The `probe` command."""

from improc.command import command
from improc.files.disk.storage import reading
from improc.files.pictures.opening import kind_of_picture_file
from improc.files.probing.offers import read_command
from improc.files.probing.ranking import Candidate, Ranking, rank
from improc.files.raw.sidecar import read_sidecar, sidecar_path
from improc.kinds import InputFile
from improc.notices import note, warn
from improc.values.result import Result


@command(keys="t p")
def probe(file: InputFile) -> Result:
    """Work out the layout of a raw dump.

    Layouts are ranked by the content, the file's size and any size such as 640x480 in its name. Each candidate comes
    with the `read` command that opens it, and a score from 0 to 1. Noise or a blank frame gives a warning of weak
    evidence.

    file: dump to examine
    Example: write dump.raw format=mipi10; probe dump.raw
    """
    with reading(file) as stream:
        size = stream.seek(0, 2)
        if sidecar := read_sidecar(file, stream, size):
            note(f"{sidecar_path(file)} gives the layout")
            ranking = Ranking([Candidate(sidecar.layout, 1, 1.0)], None)
        elif kind := kind_of_picture_file(file, stream, size):
            note(f"{file} is {kind} and no dump; `read` opens it as it is")
            ranking = Ranking([], None)
        else:
            ranking = rank(stream, size, file.name)
    if ranking.doubt:
        warn("weak-evidence", ranking.doubt)
    candidates = [
        layout._replace(stride=layout.stride or layout.row_bytes)._asdict()
        | {"frames": frames, "score": score, "command": read_command(file, layout)}
        for layout, frames, score in ranking.candidates
    ]
    return Result(candidates=candidates)
