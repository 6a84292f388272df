"""Formats that we know and do not read, each with the way to get a file that we do."""

import re
from pathlib import Path

from hrecg_daemon.formats.reading.decoding import decode, read_small

# The suffixes that give it away, how it begins, and what to say.
_UNREAD: tuple[tuple[tuple[str, ...], bytes | None, str], ...] = (
    (
        (".scp",),
        rb".{16}SCPECG",
        "an SCP-ECG file. Export it from the cart as DICOM, or convert it to EDF with BioSig: "
        "`save2gdf -f=EDF FILE FILE.edf`",
    ),
    (
        (".xdf", ".xdfz"),
        rb"XDF:",
        "an XDF file from Lab Streaming Layer. Load it with pyxdf, and export the ECG as CSV",
    ),
    (
        (".adicht", ".adidat"),
        None,
        "a LabChart document. In LabChart, choose File > Export and save it as LabChart Text",
    ),
    ((".adibin",), rb"CFWB", "a LabChart binary export. Export it as LabChart Text instead"),
    (
        (".mat",),
        rb"MATLAB \d",
        "a MATLAB file. Export it as CSV with `writematrix`, with a row for each sample",
    ),
    (
        (".vmrk",),
        rb"Brain ?Vision",
        "a BrainVision recording's markers. Name its .vhdr header",
    ),
    ((".gdf",), rb"GDF \d", "a GDF file. Convert it with BioSig: `save2gdf -f=BDF FILE FILE.bdf`"),
    ((), rb"\x89HDF|\x93NUMPY", "an HDF5 or NumPy file. Save it as CSV"),
    (
        (),
        rb"PK\x03\x04|\xd0\xcf\x11\xe0",
        "a spreadsheet or a ZIP archive. Save it as CSV, or unpack it",
    ),
    ((), rb"\x1f\x8b|BZh9|\xfd7zXZ", "compressed. Unpack it"),
    ((), rb"%PDF-", "a PDF, which holds no samples. Export the signal itself"),
)
_XML = {
    "AnnotatedECG": "an HL7 aECG file. Export it from the cart as DICOM, or convert it to EDF "
    "with BioSig: `save2gdf -f=EDF FILE FILE.edf`",
    r"\?xml|RestingECG": "an XML file, as ECG carts write. Export it from the cart as DICOM",
}


def unread_format(path: Path, start: bytes) -> str | None:
    """What the file is and what to do about it, in words that follow "it is"."""
    for suffixes, magic, advice in _UNREAD:
        if path.suffix.lower() in suffixes or (magic and re.match(magic, start, re.S)):
            return advice
    if not decode(start).lstrip().startswith("<"):
        return None
    text = read_small(path)
    roots = (say for root, say in _XML.items() if re.search(rf"<(?:\w+:)?(?:{root})", text, re.I))
    return next(roots, None)
