"""The Dask driver on loopback. TINSMITH names the program, and TINSMITH_DEM may name a larger raster."""

import os
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from distributed import LocalCluster

ROOT = Path(__file__).parent.parent
TINSMITH = os.environ["TINSMITH"]
DEM = os.environ.get("TINSMITH_DEM")
JOB = [DEM] if DEM else [str(ROOT / "tests/data/jacksboro.tif"), "--max-zoom", "15"]
DRIVER = [sys.executable, str(ROOT / "scripts/dask_build.py"), "--tinsmith", TINSMITH]


@pytest.fixture(autouse=True)
def workers_lack_the_package(monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.setattr(sys, "path", [folder for folder in sys.path if Path(folder) != ROOT / "python"])


def tree(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and ".tinsmith" not in path.parts)
    return {path.relative_to(folder): path.read_bytes() for path in files}


def busy_worker(cluster):
    for nanny in cluster.workers.values():
        if children := psutil.Process(nanny.pid).children():
            return [psutil.Process(nanny.pid), *children]
    return None


def test_a_killed_worker_changes_no_byte(tmp_path):
    subprocess.run([TINSMITH, "build", *JOB, "-o", tmp_path / "single"], check=True)
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        arguments = ["--scheduler", cluster.scheduler_address, "--shards", "6", "--", *JOB, "--threads", "1"]
        driver = subprocess.Popen([*DRIVER, *arguments, "-o", tmp_path / "out"])
        while not ((tmp_path / "out/.tinsmith/shards").exists() and (victims := busy_worker(cluster))):
            assert driver.poll() is None, "the build ended before a worker could be killed"
            time.sleep(0.005)
        for victim in victims:
            if victim.is_running():
                victim.kill()
        assert driver.wait(timeout=600) == 0
    assert tree(tmp_path / "out") == tree(tmp_path / "single")


def test_a_local_cluster_passes_on_a_refusal(tmp_path):
    result = subprocess.run([*DRIVER, "--", *JOB, "-o", tmp_path, "--effort", "most"], capture_output=True, text=True)
    assert result.returncode == 2
    assert "normal, best" in result.stderr


def test_the_command_of_the_package_finds_the_program_itself(tmp_path):
    script = "import sys, tinsmith.dask; sys.exit(tinsmith.dask.main())"
    command = [sys.executable, "-c", script, "--shards", "2", "--", JOB[0], "-o", tmp_path, "--max-zoom", "8"]
    subprocess.run(command, env={**os.environ, "PYTHONPATH": str(ROOT / "python")}, check=True)
    assert (tmp_path / "layer.json").is_file()
