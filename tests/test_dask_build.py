"""The Dask driver on loopback. TINSMITH names the program, and TINSMITH_DEM may name a larger raster."""

import os
import re
import subprocess
import sys
import time
from pathlib import Path

import boto3
import psutil
import pytest
from distributed import LocalCluster
from moto.server import ThreadedMotoServer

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


@pytest.fixture
def store(monkeypatch):
    """A client of moto on loopback, with the bucket `tiles`. Child processes are pointed there too, with dummy keys."""
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    settings = {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.get_host_and_port()[1]}",
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "TINSMITH_LEASE_SECONDS": "12",
    }
    for name, value in settings.items():
        monkeypatch.setenv(name, value)
    client = boto3.Session().client("s3")
    client.create_bucket(Bucket="tiles")
    yield client
    server.stop()


def keys(store, prefix):
    pages = store.get_paginator("list_objects_v2").paginate(Bucket="tiles", Prefix=prefix)
    return [entry["Key"] for page in pages for entry in page.get("Contents", [])]


def test_three_workers_that_share_only_a_bucket_survive_a_kill(tmp_path, store):
    project = tmp_path / "project"
    project.mkdir()
    (project / "sheets.txt").write_text(str(Path(JOB[0]).resolve()))
    output = "[output]\npath = 's3://tiles/out'\nchanged_list = 'changed.txt'\n"
    (project / "job.toml").write_text(f"[[source]]\npath = '@sheets.txt'\n{output}")
    flags = ["--threads", "1", *([] if DEM else ["--max-zoom", "14"])]
    subprocess.run([TINSMITH, "build", project / "job.toml", *flags, "-o", tmp_path / "single"], check=True)
    (project / "changed.txt").unlink()

    with LocalCluster(n_workers=3, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        options = [
            "--scheduler",
            cluster.scheduler_address,
            "--shards",
            "6",
            "--no-common-disk",
            "--send",
            "sheets.txt",
        ]
        command = [*DRIVER, *options, "--", project / "job.toml", *flags]
        driver = subprocess.Popen(command, cwd=project, stderr=subprocess.PIPE, text=True)
        while not (keys(store, "out/.tinsmith/journal/") and (victims := busy_worker(cluster))):
            assert driver.poll() is None, "the build ended before a worker could be killed"
        assert Path(victims[-1].cwd()) != project
        for victim in reversed(victims):
            victim.kill()
        _, messages = driver.communicate(timeout=900)
        reports = [events for topic, events in cluster.get_client().get_events().items() if "tinsmith" in topic]
        assert driver.returncode == 0, messages

    names = [key.removeprefix("out/") for key in keys(store, "out/") if ".tinsmith" not in key]
    stored = {Path(name): store.get_object(Bucket="tiles", Key=f"out/{name}")["Body"].read() for name in names}
    assert stored == tree(tmp_path / "single")
    assert (project / "changed.txt").read_text().split() == names
    assert re.search(r"shards: [1-9]\d*%, with 1 of 6 done", messages), messages
    assert {report["name"] for events in reports for _, report in events} >= {"shard 5/6", "merge"}
    assert "warning: " in messages


def test_workers_with_no_common_disk_refuse_an_output_on_one(tmp_path):
    command = [*DRIVER, "--no-common-disk", "--shards", "1", "--", JOB[0], "-o", "out", "--max-zoom", "5"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 2
    assert "must be in a bucket" in result.stderr
