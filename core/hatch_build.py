"""Add the package `matchkit` to the sdist and the wheel of matchkit-core."""

from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class SourceHook(BuildHookInterface):
    def initialize(self, version, build_data):
        if version == "editable":  # A copy would hide the checkout's own files.
            return
        # The package is inside an sdist, and beside this folder in a checkout.
        root = Path(self.root)
        inside = root / "matchkit"
        source = inside if inside.is_dir() else root.parent / "matchkit"
        build_data["force_include"][str(source)] = "matchkit"
