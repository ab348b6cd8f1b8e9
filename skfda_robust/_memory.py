"""Refuse work that cannot fit in memory, before it starts."""

import sys
from collections.abc import Iterator
from pathlib import Path

from skfda_robust.exceptions import ResourceError

_ALWAYS_FITS = 2**27
_ROOT = Path("/")


def require_memory(n_floats: float, what: str, cure: str) -> None:
    """Raise `ResourceError` unless `n_floats` more numbers fit."""
    needed = 8 * n_floats
    if needed > _ALWAYS_FITS and needed > (free := available_bytes()):
        raise ResourceError(
            f"{what} would need about {needed / 1e9:,.1f} GB, and {free / 1e9:,.1f} GB are free. "
            f"{cure}"
        )


def available_bytes() -> float:
    """Give the free memory, within the limits of the process and of its container."""
    import psutil

    used = psutil.Process().memory_info()
    rooms = [psutil.virtual_memory().available, *(limit - used.rss for limit in _cgroup_limits())]
    if sys.platform == "linux":
        import resource

        for kind, taken in (resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.data):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                rooms.append(limit - taken)
    return float(max(min(rooms), 0))


def _cgroup_limits() -> Iterator[int]:
    """Give the limit of each control group that holds this process, of version 1 or 2."""
    lines = _text(_ROOT / "proc/self/cgroup").splitlines()
    paths = {line.split(":", 2)[1]: line.split(":", 2)[2] for line in lines if line.count(":") > 1}
    for controller, name in ("", "memory.max"), ("memory", "memory.limit_in_bytes"):
        own = Path(paths.get(controller, "").lstrip("/"))
        for group in own, *own.parents:
            if (text := _text(_ROOT / "sys/fs/cgroup" / controller / group / name)).isdigit():
                yield int(text)


def _text(path: Path) -> str:
    try:
        return path.read_text().strip()
    except OSError:
        return ""
