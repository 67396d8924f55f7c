"""Compiling the core. The package's build runs this file by itself, so it imports no gbirr.

python -m gbirr.engines.core.build [OUTPUT [COMPILER FLAG ...]]
"""

import hashlib
import importlib.util
import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

SOURCES = Path(__file__).with_name("src")
EDITABLE_FOLDER = "gbirr.libs"
_FLAGS = [
    "-std=gnu11",
    "-O2",
    "-fPIC",
    "-fvisibility=hidden",
    "-fno-math-errno",
    "-ffp-contract=fast",
]
# Only one copy of the kernels gets these, so the library loads on any processor of its kind.
_AVX2 = ["-DPATH_AVX2", "-mavx2", "-mfma", "-mpopcnt"]


class BuildError(RuntimeError):
    pass


def library_name() -> str:
    """After its sources, so that a library left from other sources is never loaded."""
    content = b"".join(path.read_bytes() for path in sorted(SOURCES.glob("*.[ch]")))
    return f"libcore-{hashlib.sha256(content).hexdigest()[:10]}.so"


def library_path() -> Path:
    """Beside the sources, unless an editable install has put it among the installed packages."""
    name = library_name()
    places = [SOURCES.with_name(name), *(Path(each, EDITABLE_FOLDER, name) for each in sys.path)]
    return next(filter(os.path.isfile, places), places[0])


def find_compiler() -> list[str] | None:
    """$CC, the system's compiler, or the one in the ziglang package."""
    for command in (shlex.split(os.environ.get("CC", "")), ["cc"], ["gcc"], ["clang"]):
        if command and shutil.which(command[0]):
            return command
    if importlib.util.find_spec("ziglang"):
        # Left to itself, zig would compile for this very processor.
        return [sys.executable, "-m", "ziglang", "cc", "-mcpu=baseline"]
    return None


def build(output: Path | None = None, flags: Sequence[str] = ()) -> Path:
    compiler = find_compiler()
    if compiler is None:
        raise BuildError("there is no C compiler; install one, or `pip install ziglang`")
    x86 = platform.machine().lower() in ("x86_64", "amd64")
    units = {path.stem: [str(path), *["-DWITH_AVX2"] * x86] for path in SOURCES.glob("*.c")}
    if x86:
        units["avx2"] = [str(SOURCES / "kernels.c"), *_AVX2]
    with tempfile.TemporaryDirectory() as scratch:
        for name, arguments in units.items():
            _run([*compiler, *_FLAGS, *flags, "-c", *arguments, "-o", f"{name}.o"], scratch)
        objects = sorted(f"{name}.o" for name in units)
        _run([*compiler, *flags, "-shared", *objects, "-lm", "-o", "core.so"], scratch)
        if output is None:
            output = SOURCES.with_name(library_name())
            for earlier in output.parent.glob("libcore-*.so"):
                earlier.unlink()
        output.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(Path(scratch, "core.so"), output)
    return output


def _run(command: list[str], folder: str) -> None:
    ended = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    if ended.returncode:
        raise BuildError(f"{shlex.join(command)} failed:\n{ended.stderr}")


if __name__ == "__main__":
    try:
        print(build(Path(sys.argv[1]) if sys.argv[1:] else None, sys.argv[2:]))
    except (BuildError, OSError) as error:
        sys.exit(f"gbirr: the core was not built: {error}")
