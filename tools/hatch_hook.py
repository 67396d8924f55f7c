"""Compiles the core when pip builds gbirr. If that fails, gbirr installs without it."""

import runpy
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# Where ziglang has wheels. Elsewhere, asking for it would stop the installation.
_COMPILER = (
    "ziglang>=0.13,<0.18; platform_machine in 'x86_64 aarch64 arm64' "
    "and sys_platform in 'linux darwin'"
)


class CoreHook(BuildHookInterface):  # type: ignore[type-arg]
    def dependencies(self) -> list[str]:
        return [] if self._builder()["find_compiler"]() else [_COMPILER]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        builder = self._builder()
        # The source tree may be read-only, or in use by another build.
        self._scratch = tempfile.TemporaryDirectory()
        name = builder["library_name"]()
        try:
            library = str(builder["build"](Path(self._scratch.name, name)))
        except (builder["BuildError"], OSError) as error:
            self.app.display_warning(f"gbirr is installed without its compiled core: {error}")
            return
        if version == "editable":
            build_data["force_include_editable"][library] = f"{builder['EDITABLE_FOLDER']}/{name}"
        else:
            build_data["force_include"][library] = f"gbirr/engines/core/{name}"
        platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data |= {"pure_python": False, "tag": f"py3-none-{platform}"}

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()

    def _builder(self) -> dict[str, Any]:
        return runpy.run_path(str(Path(self.root, "gbirr", "engines", "core", "build.py")))
