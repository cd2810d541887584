"""The limits on memory and processors that Linux control groups put on this process.

A container sees all of its host's memory and cores, and is killed or slowed when it uses them.
Both versions of the interface are read, and a group is bound by every group above it.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path, PurePosixPath

_THIS_PROCESS = Path("/proc/self")


@cache
def memory_limit(process: Path = _THIS_PROCESS) -> float:
    """Bytes; infinite without a limit."""
    limits = [math.inf]
    for folder in _folders(process, "memory"):
        limits += _numbers(folder / "memory.max")  # version 2
        limits += _numbers(folder / "memory.limit_in_bytes")  # version 1
    return min(limits)


@cache
def core_limit(process: Path = _THIS_PROCESS) -> float:
    """How many cores' worth of time; infinite without a quota."""
    limits = [math.inf]
    for folder in _folders(process, "cpu"):
        version_2 = _numbers(folder / "cpu.max")
        version_1 = _numbers(folder / "cpu.cfs_quota_us") + _numbers(folder / "cpu.cfs_period_us")
        for setting in (version_2, version_1):
            if len(setting) == 2:
                quota, period = setting
                limits.append(quota / period)
    return min(limits)


def _folders(process: Path, controller: str) -> Iterator[Path]:
    """Those of the process's group and of the groups above it, as far up as they are mounted."""
    groups = _groups(process)
    for line in _text(process / "mountinfo").splitlines():
        mount, _, file_system = line.partition(" - ")
        kind, _, options = file_system.partition(" ")
        if kind == "cgroup2":
            group = groups.get("")
        elif kind == "cgroup" and controller in re.split("[ ,]", options):
            group = groups.get(controller)
        else:
            continue
        root, mount_point = map(_unescaped, mount.split()[3:5])
        if group is not None and group.is_relative_to(root):
            below = group.relative_to(root)
            yield from (Path(mount_point, part) for part in (below, *below.parents))


def _groups(process: Path) -> dict[str, PurePosixPath]:
    """The process's group under each controller. Version 2 has one group, under an empty name."""
    groups = {}
    for controllers, group in re.findall(r"(?m)^\d+:([^:]*):(.*)$", _text(process / "cgroup")):
        groups.update(dict.fromkeys(controllers.split(","), PurePosixPath(group)))
    return groups


def _unescaped(path: str) -> str:
    """The table of mounts spells a space in octal."""
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _numbers(path: Path) -> list[float]:
    """The positive numbers in a file. `max` and -1 stand for no limit."""
    return [float(word) for word in _text(path).split() if word.isdecimal() and int(word) > 0]


def _text(path: Path) -> str:
    try:
        return path.read_text("utf-8", "surrogateescape")
    except OSError:  # another system, or a controller that is not switched on
        return ""
