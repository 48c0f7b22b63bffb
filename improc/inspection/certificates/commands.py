"""`certificate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from improc.command import Trait, command
from improc.files.disk.storage import reading, writing
from improc.inspection.records.database import querying
from improc.inspection.records.parts import Parts
from improc.inspection.records.record import latest_verdict, record_of
from improc.inspection.verdicts.verdict import Name
from improc.kinds import File, InputFile
from improc.notices import ImprocError
from improc.session.fingerprint import file_digest
from improc.session.session import Session

if TYPE_CHECKING:
    import PIL.Image

_LOGO_PIXELS = 1200  # a side; more than a printer can show at the size that it has


@command(keys="v c", asks="file", traits=Trait.CONCLUDES)
def certificate(
    session: Session,
    file: Annotated[Path, File("output", ".pdf")],
    *,
    title: str | None = None,
    logo: InputFile | None = None,
    records: InputFile | None = None,
    lot: Name | None = None,
) -> None:
    """Write one page for the customer, about this part or a lot.

    After `verdict` it shows the part, its picture, each result with its expanded uncertainty (k = 2), limits and
    outcome, the decision rule, the set-up, the date, the input's digest and the version. With records= it shows the
    yield and each result's capability instead.

    file: PDF file to write
    title: heading of the page
    logo: PNG or JPEG picture for the top right corner
    records: file that `record` wrote, to sum up
    lot: the lot to sum up; all the parts if left out
    Example: stats; expect stats.mean 10 none; verdict part=SN0142 lot=L7; certificate SN0142.pdf
    Example: stats; expect stats.mean 10 none; verdict lot=L7; record line.db; certificate L7.pdf records=line.db lot=L7
    """
    from improc.inspection.certificates.lot import about_lot
    from improc.inspection.certificates.page import pdf
    from improc.inspection.certificates.part import about_part

    if records:
        digest = file_digest(records)
        with querying(records) as database:
            if not (parts := Parts(database, None, lot, None)).rows:
                raise ImprocError(f"{records} has no parts{f' of lot {lot}' if lot else ''}; `records` lists them")
            pieces = about_lot(parts, lot, records, digest)
    elif lot:
        raise ImprocError("lot= goes with records=FILE.db; a part's own lot is given to `verdict`")
    else:
        judged = latest_verdict(session)[-1].base
        pieces = about_part(record_of(session), judged.picture if judged else None)
    data = pdf(title or ("Lot summary" if records else "Inspection certificate"), _logo(logo) if logo else None, pieces)
    with writing(file) as stream:
        stream.write(data)


def _logo(file: Path) -> "PIL.Image.Image":
    import PIL.Image

    with reading(file) as stream:
        try:
            logo = PIL.Image.open(stream).convert("RGBA")
        except (OSError, ValueError, SyntaxError, PIL.Image.DecompressionBombError) as error:
            raise ImprocError(f"logo={file} will not do; give a PNG or JPEG picture") from error
    logo.thumbnail((_LOGO_PIXELS, _LOGO_PIXELS))
    return logo
