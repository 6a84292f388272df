"""What all our DICOM files say of the patient, the study and the instrument."""

from typing import Any

from hrecg_daemon.formats.exporting.contents import NO_DATE, Contents
from hrecg_daemon.model.version import VERSION


def item(**elements: object) -> Any:
    from pydicom import Dataset

    made = Dataset()
    for keyword, value in elements.items():
        setattr(made, keyword, value)
    return made


def code(value: str, scheme: str, meaning: str) -> list[Any]:
    return [item(CodeValue=value, CodingSchemeDesignator=scheme, CodeMeaning=meaning)]


def short(text: str | None, size: int) -> str:
    """Cut text to `size` bytes for a DICOM value, with slashes for backslashes.

    A backslash would part the value in two. An annotation has the exact text.
    """
    return (text or "").replace("\\", "/").encode()[:size].decode(errors="ignore")


def instance(contents: Contents, sop_class: str, series: int, title: str, **more: object) -> Any:
    """A dataset that is ready to be saved."""
    from pydicom import uid

    start, details = contents.started, contents.details
    title = f"{contents.staged} {title}, for research use only".strip()
    dataset = item(
        SpecificCharacterSet="ISO_IR 192",
        SOPClassUID=sop_class,
        StudyInstanceUID=contents.identity.uid,
        # With no prefix a UID is random, and tells nothing of the time or the host.
        SOPInstanceUID=uid.generate_uid(None),
        SeriesInstanceUID=uid.generate_uid(None),
        PatientID=short(details.subject, 64),
        PatientName=contents.staged and f"{contents.staged}^",
        PatientSex=(details.sex or "")[:1].upper(),
        PatientIdentityRemoved="NO" if start else "YES",
        StudyDate=f"{start:%Y%m%d}" if start else "",
        StudyTime=f"{start:%H%M%S}" if start else "",
        ContentDate=f"{start or NO_DATE:%Y%m%d}",
        ContentTime=f"{start or NO_DATE:%H%M%S}",
        AcquisitionDateTime=f"{start or NO_DATE:%Y%m%d%H%M%S.%f}",
        TimezoneOffsetFromUTC="+0000",
        Modality="ECG",
        SeriesDescription=title,
        SeriesNumber=series,
        InstanceNumber=1,
        Manufacturer="hrecg-daemon",
        ManufacturerModelName="hrecg-daemon",
        DeviceSerialNumber=short(contents.unit, 64) or "unknown",
        SoftwareVersions=VERSION,
        **dict.fromkeys(("PatientBirthDate", "ReferringPhysicianName"), ""),
        **dict.fromkeys(("StudyID", "AccessionNumber"), ""),
        **more,
    )
    if details.age is not None:
        dataset.PatientAge = f"{details.age:03}Y"
    if contents.staged:
        dataset.QualityControlSubject = "YES"  # DICOM's mark of a phantom.
    if not start:
        dataset.DeidentificationMethod = "Names, dates, notes and the subject's details left out"
    dataset.ensure_file_meta()
    dataset.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
    return dataset
