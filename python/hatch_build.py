"""Adds the bundled program to the wheel, if `scripts/wheel` has named its folder. Else the wheel is pure Python."""

import os
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class BundleHook(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        licences = list(Path(self.root).parent.glob("LICENSE-*"))
        if folder := os.environ.get("TINSMITH_BUNDLE"):
            bundle = Path(folder)
            # As a script of the environment, the program starts without Python.
            build_data["shared_scripts"] = {str(bundle / "bin/tinsmith"): "tinsmith"}
            build_data["shared_data"] = {str(bundle / "share"): "share"}
            # auditwheel finds the oldest glibc that will do, and renames it for that.
            build_data.update(pure_python=False, tag="py3-none-linux_x86_64")
            licences.append(bundle / "THIRD-PARTY-LICENSES.txt")
        build_data["extra_metadata"] = {str(file): file.name for file in licences}
