import pytest

from ura_validate.campaigns.memory import cgroup_limits


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/\n", {"memory.max": 4000}),
        ("0::/slurm/job/step\n", {"slurm/job/memory.max": 4000, "slurm/job/step/memory.max": "max"}),
        ("3:cpu:/\n2:memory:/job/task\n", {"memory/job/memory.limit_in_bytes": 4000}),
        ("2:blkio,memory:/docker/unseen\n", {"memory/memory.limit_in_bytes": 4000}),
    ],
)
def test_limits_of_containers_and_batch_jobs(tmp_path, membership, files):
    for name, content in (files | {"membership": membership, "other/memory.max": 5}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(str(content))
    assert list(cgroup_limits(tmp_path / "membership", tmp_path)) == [4000]
