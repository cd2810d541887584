"""Limits are read from folders laid out as Linux lays out its control groups."""

import math

import pytest

from ripple_prob.runtime import cgroups, settings

VERSION_2 = "30 24 0:26 {root} {folder} rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate"
VERSION_1 = (
    "31 24 0:27 {root} {folder}/memory rw shared:5 - cgroup cgroup rw,memory\n"
    "32 24 0:28 {root} {folder}/cpuset rw shared:6 - cgroup cgroup rw,cpuset\n"
    "33 24 0:29 {root} {folder}/cpu,cpuacct rw shared:7 - cgroup cgroup rw,cpu,cpuacct"
)


@pytest.fixture
def limits(tmp_path):
    def read(mounts, groups, files, root="/"):
        folder = tmp_path / "control groups"
        for name, text in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(f"{text}\n")
        mounts = mounts.format(root=root, folder=str(folder).replace(" ", r"\040"))
        (tmp_path / "mountinfo").write_text(f"22 1 8:1 / / rw - ext4 /dev/sda1 rw\n{mounts}\n")
        (tmp_path / "cgroup").write_text(f"{groups}\n")
        return cgroups.memory_limit(tmp_path), cgroups.core_limit(tmp_path)

    return read


def test_version_2_takes_the_tightest_group_on_the_way_up(limits):
    files = {
        "jobs/memory.max": 6_000_000_000,
        "jobs/cpu.max": "400000 100000",
        "jobs/ours/memory.max": "max",
        "jobs/ours/cpu.max": "150000 100000",
        "jobs/theirs/memory.max": 1000,
    }
    assert limits(VERSION_2, "0::/jobs/ours", files) == (6e9, 1.5)


def test_version_2_in_a_container(limits):
    files = {"memory.max": 2**30, "cpu.max": "max 100000"}
    assert limits(VERSION_2, "0::/", files) == (2**30, math.inf)


def test_version_1_has_a_group_for_each_controller(limits):
    files = {
        "memory/memory.limit_in_bytes": 9223372036854771712,
        "memory/a/memory.limit_in_bytes": 2**31,
        "cpu,cpuacct/cpu.cfs_quota_us": -1,
        "cpu,cpuacct/cpu.cfs_period_us": 100000,
        "cpu,cpuacct/b/cpu.cfs_quota_us": 50000,
        "cpu,cpuacct/b/cpu.cfs_period_us": 100000,
    }
    groups = "5:memory:/a\n4:cpuset:/\n3:cpu,cpuacct:/b\n0::/"
    assert limits(VERSION_1, groups, files) == (2**31, 0.5)


def test_version_1_in_a_container_is_mounted_from_its_own_group(limits):
    files = {"memory/memory.limit_in_bytes": 2**29}
    assert limits(VERSION_1, "5:memory:/docker/1f", files, root="/docker/1f") == (2**29, math.inf)


def test_another_system_has_no_limits(tmp_path):
    assert cgroups.memory_limit(tmp_path) == cgroups.core_limit(tmp_path) == math.inf


@pytest.mark.parametrize(("quota", "threads"), [(0.2, 1), (2.5, 3), (100, 8), (math.inf, 8)])
def test_a_quota_bounds_the_default_threads(monkeypatch, quota, threads):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setattr(cgroups, "core_limit", lambda: quota)
    assert settings.Settings().threads == threads
    assert settings.Settings.of({"threads": 5}).threads == 5
