"""What is handed to Snakemake, and by it to jobs. It goes in hex, which YAML and shells keep."""

import json
from typing import Any

FILE_KEY = "gbirr_config"
JOB_VARIABLE = "GBIRR_JOB"


def to_word(content: Any) -> str:
    return "x" + json.dumps(content).encode().hex()


def from_word(word: str) -> Any:
    return json.loads(bytes.fromhex(word.removeprefix("x")))
