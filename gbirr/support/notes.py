"""Telling the library's user of a choice or a doubt."""

import logging


def warn(note: str) -> None:
    logging.getLogger("gbirr").warning("gbirr: %s", note)
