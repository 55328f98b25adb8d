import psutil
import pytest

from napari_tvrecon.common.memory import available_bytes, cpu_quota

GIB = 2**30


def machine(root, cgroup, files):
    for name, text in {
        "proc/self/cgroup": cgroup,
        **{f"sys/fs/cgroup/{n}": t for n, t in files.items()},
    }.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{text}\n")
    return root


@pytest.fixture(autouse=True)
def _plenty(monkeypatch):
    memory = psutil.virtual_memory()._replace(available=500 * GIB)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: memory)


def granted(root):
    return round((available_bytes(root) + psutil.Process().memory_info().rss) / GIB)


def test_the_least_limit_of_all_ancestors_holds_in_version_2(tmp_path):
    files = {
        "slurm/job/step/memory.max": "max",
        "slurm/job/memory.max": 8 * GIB,
        "slurm/memory.max": 64 * GIB,
        "slurm/job/step/cpu.max": "max 100000",
        "slurm/job/cpu.max": "150000 100000",
        "slurm/other/memory.max": GIB,
    }
    root = machine(tmp_path, "0::/slurm/job/step", files)
    assert (granted(root), cpu_quota(root)) == (8, 1.5)


def test_the_least_limit_of_all_ancestors_holds_in_version_1(tmp_path):
    files = {
        "memory/slurm/job/step/memory.limit_in_bytes": 9223372036854771712,
        "memory/slurm/job/memory.limit_in_bytes": 6 * GIB,
        "cpu/batch/job/cpu.cfs_quota_us": -1,
        "cpu/batch/job/cpu.cfs_period_us": 100000,
        "cpu/batch/cpu.cfs_quota_us": 150000,
        "cpu/batch/cpu.cfs_period_us": 50000,
    }
    root = machine(tmp_path, "5:memory:/slurm/job/step\n3:cpu,cpuacct:/batch/job\n2:pids:/x\n0::/", files)
    assert (granted(root), cpu_quota(root)) == (6, 3)


def test_a_container_sees_only_the_root_of_its_groups(tmp_path):
    root = machine(tmp_path, "5:memory:/docker/abc", {"memory/memory.limit_in_bytes": 4 * GIB})
    assert (granted(root), cpu_quota(root)) == (4, None)


def test_without_cgroups_all_free_memory_is_granted(tmp_path):
    assert (available_bytes(tmp_path), cpu_quota(tmp_path)) == (500 * GIB, None)
