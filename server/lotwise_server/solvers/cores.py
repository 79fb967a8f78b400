"""How many cores this process may use."""

import math
import os
from pathlib import Path


def usable_cores() -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([allowed, *cgroup_quotas(Path("/proc/self/cgroup"), Path("/sys/fs/cgroup"))])


def cgroup_quotas(membership: Path, root: Path) -> list[int]:
    """The CPU quotas, in cores, of this process's control group and those above it."""
    groups = [Path(line.removeprefix("0::/")) for line in _read(membership).splitlines() if line.startswith("0::/")]
    texts = [_read(root / level / "cpu.max") for group in groups for level in (group, *group.parents)]
    texts.append(f"{_read(root / 'cpu/cpu.cfs_quota_us')} {_read(root / 'cpu/cpu.cfs_period_us')}")  # version 1
    pairs = [text.split() for text in texts]
    return [math.ceil(int(pair[0]) / int(pair[1])) for pair in pairs if len(pair) == 2 and pair[0].isdigit()]


def _read(path: Path) -> str:
    try:
        return path.read_text("utf-8")
    except OSError:
        return ""
