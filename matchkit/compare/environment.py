"""The hardware and versions behind a comparison."""

import platform
from importlib import metadata
from pathlib import Path

import psutil

from matchkit.extras import installed_version

_PACKAGES = "numpy", "numba", "scipy", "ortools", "networkx", "lapx", "fastlap", "POT", "rustworkx"


def describe_environment() -> dict[str, str]:
    return {
        "processor": _processor(),
        "cores": str(psutil.cpu_count()),
        "memory": f"{psutil.virtual_memory().total / 2**30:.0f} GiB",
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
        "matchkit-carsim": installed_version(),
        **{package: _version(package) for package in _PACKAGES},
    }


def _processor() -> str:
    details = Path("/proc/cpuinfo")
    for line in details.read_text().splitlines() if details.is_file() else ():
        if line.startswith("model name"):
            return line.partition(":")[2].strip()
    return platform.processor() or "unknown"


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"
