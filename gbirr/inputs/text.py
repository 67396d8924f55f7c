"""The one place where a user's file becomes text."""

import io
from pathlib import Path

import chardet

from gbirr.support.errors import InputError

WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_bytes(path: Path, most_MB: int) -> bytes:
    try:
        with path.open("rb") as file:
            raw = file.read(most_MB * 10**6 + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    if len(raw) > most_MB * 10**6:
        raise InputError(f"{path}: it is larger than the limit of {most_MB} MB; split it")
    return raw


def decoded(path: Path, raw: bytes) -> tuple[str, str | None]:
    """Also returns its encoding, if that is not Unicode and so had to be guessed."""
    if raw.startswith((*WORKBOOK_MARKS, b"\x1f\x8b")):
        raise InputError(f"{path}: this is a workbook or an archive; save it as plain text")
    found = chardet.detect(raw, encoding_era=chardet.EncodingEra.MODERN_WEB, max_bytes=len(raw) + 1)
    encoding = (found["encoding"] or "utf-8").lower()
    text = io.TextIOWrapper(io.BytesIO(raw), encoding, errors="replace").read()
    guessed = None if encoding.startswith(("utf", "ascii")) else encoding
    return text.replace("\ufeff", "").rstrip("\x1a"), guessed
