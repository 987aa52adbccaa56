"""The Python package against the program that TINSMITH names."""

import contextlib
import json
import os
import pickle
import re
import shutil
import signal
import subprocess
import sys
import time
import types
import typing
import zipfile
from pathlib import Path

import numpy
import psutil
import pytest

import tinsmith

ROOT = Path(__file__).parent.parent
DEM = ROOT / "tests/data/jacksboro.tif"
# Many jobs and some seconds of work, so that there is time to interrupt it.
LONG = {"max_zoom": 15, "threads": 1}
LONG_BUILD = f"""
import signal, sys, tinsmith
# A shell has its background jobs ignore Ctrl-C, and the tests may be one.
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    tinsmith.build(sys.argv[1], output=sys.argv[2], progress=lambda now: print(now.done, flush=True), **{LONG})
except KeyboardInterrupt:
    sys.exit(130)
"""


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("TINSMITH", os.path.abspath(os.environ["TINSMITH"]))
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "python"))
    monkeypatch.chdir(tmp_path)


def program(*arguments):
    return subprocess.run([os.environ["TINSMITH"], *arguments], check=True, capture_output=True, text=True).stdout


def fits(value, hint):
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if typing.is_typeddict(hint):
        fields = typing.get_type_hints(hint)
        has_keys = isinstance(value, dict) and hint.__required_keys__ <= value.keys() <= fields.keys()
        return has_keys and all(fits(own, fields[key]) for key, own in value.items())
    if origin in (typing.Union, types.UnionType):
        return any(fits(value, part) for part in parts)
    if origin in (list, dict):
        return isinstance(value, origin) and all(
            fits(own, parts[-1]) for own in (value if origin is list else value.values())
        )
    return value in parts if origin is typing.Literal else hint is typing.Any or type(value) is hint


@pytest.mark.parametrize(
    ("command", "options"),
    [("build", tinsmith.BuildOptions), ("plan", tinsmith.PlanOptions), ("verify", tinsmith.VerifyOptions)],
)
def test_the_keywords_are_the_flags(command, options):
    flags = set(re.findall(r"^ {2}(?:-\w,| {3}) --([\w-]+)", program(command, "-h"), re.MULTILINE))
    for_a_terminal = {"help", "json", "shard", "quiet", "verbose"}
    assert {keyword.replace("_", "-") for keyword in options.__annotations__} == flags - for_a_terminal


@pytest.mark.parametrize("kind", ["quantized-mesh", "3d-tiles", "terrarium"])
def test_reports_have_their_declared_types(kind):
    outline = [[-84.3, 36.6], [-84.2999, 36.6], [-84.2999, 36.6001], [-84.3, 36.6]]
    Path("city.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [outline]}))
    options = {"output": "out", "format": kind, "buildings": None if kind == "terrarium" else "city.geojson"}
    assert fits(tinsmith.plan(DEM, **options), tinsmith.PlanReport)
    assert fits(tinsmith.build(DEM, **options), tinsmith.BuildReport)
    assert fits(tinsmith.verify("out", dem=DEM), tinsmith.VerifyReport)
    assert not fits(tinsmith.plan(DEM), tinsmith.BuildReport)


def test_keywords_of_every_kind_act_as_their_flags():
    shutil.copy(DEM, "-a b.tif")
    title = '--force "$HOME"\n'
    bounds = (-84.3, 36.5, -84.2, 36.6)
    tinsmith.build(
        Path().glob("*.tif"), output=Path("a"), bounds=bounds, nodata=[-1, 300], gzip=False, name=title, force=True
    )
    flags = "-o b --bounds -84.3,36.5,-84.2,36.6 --nodata -1 --nodata 300 --gzip false"
    program("build", "./-a b.tif", f"--name={title}", *flags.split())
    ours, theirs = ({file.relative_to(out): file.read_bytes() for file in Path(out).glob("[!.]*/*/*")} for out in "ab")
    assert ours == theirs and len(ours) > 10
    assert json.loads(Path("a/layer.json").read_text())["name"] == title


def test_a_pipeline_file_serves_all_three_and_a_keyword_beats_it():
    Path("pipeline.toml").write_text(f"[[source]]\npath = '{DEM}'\n[tiles]\nmax_zoom = 9\n[output]\npath = 'out'\n")
    assert tinsmith.plan("pipeline.toml", max_zoom=5)["levels"][-1]["level"] == 5
    written = tinsmith.build()["tiles"]["written"]
    assert tinsmith.plan()["rework"] == {"tiles": 0, "reasons": []}
    checked = tinsmith.verify()
    assert (checked["tiles"], checked["faults"], checked["levels"][9]["accuracy"]["beyond"]) == (written, 0, 0)


@pytest.mark.parametrize(
    ("source", "options", "error", "words"),
    [
        ("absent.tif", {}, tinsmith.Error, "^absent.tif: "),
        (DEM, {"effort": "most"}, tinsmith.ConfigurationError, "normal, best"),
        (
            DEM,
            {"sea_level": 0, "water_raster": "a.tif"},
            tinsmith.ConfigurationError,
            "^the argument.*cannot be used.*'$",
        ),
        ([], {}, tinsmith.ConfigurationError, "empty list"),
        (DEM, {"maxzoom": 3}, TypeError, "'maxzoom'; did you mean 'max_zoom'"),
        (DEM, {"force": "false"}, TypeError, "True or False"),
    ],
)
def test_a_failure_raises_with_its_cause(source, options, error, words):
    with pytest.raises(error, match=words):
        tinsmith.build(source, output="out", **options)


def test_faults_raise_with_the_report():
    tinsmith.build(DEM, output="out", max_zoom=3)
    Path("out/0/0/0.terrain").unlink()
    with pytest.raises(tinsmith.VerificationError, match=r"^out: \d+ faults") as caught:
        tinsmith.verify("out")
    copy = pickle.loads(pickle.dumps(caught.value))
    assert copy.report["faults"] > 0 and fits(copy.report, tinsmith.VerifyReport) and str(copy) == str(caught.value)
    with pytest.raises(tinsmith.ConfigurationError, match="empty list"):
        tinsmith.verify("out", dem=[])


def test_a_missing_program_is_explained(monkeypatch):
    monkeypatch.setenv("TINSMITH", "./absent")
    with pytest.raises(tinsmith.Error, match="absent cannot be run"):
        tinsmith.plan(DEM)
    monkeypatch.delenv("TINSMITH")
    monkeypatch.setenv("PATH", "")
    with pytest.raises(tinsmith.Error, match="was not found"):
        tinsmith.plan(DEM)


def test_progress_rises_to_the_whole_and_warnings_are_logged(caplog):
    seen = []
    report = tinsmith.build(DEM, output="out", max_zoom=13, progress=seen.append)
    fractions = [now.fraction for now in seen]
    assert fractions == sorted(fractions) and (fractions[0], fractions[-1]) == (0, 1)
    assert {now.stage for now in seen} == {"tiling"}
    assert caplog.messages == report["warnings"] != []


def test_a_second_run_is_busy_and_a_callback_that_raises_stops_the_first():
    with pytest.raises(tinsmith.BusyError):
        tinsmith.build(DEM, output="out", progress=lambda _: tinsmith.build(DEM, output="out"), **LONG)
    assert not any("--supervised" in child.cmdline() for child in psutil.Process().children())
    assert not Path("out/layer.json").exists()


@pytest.mark.parametrize(("ending", "exit_code"), [(signal.SIGINT, 130), (signal.SIGKILL, -signal.SIGKILL)])
def test_the_build_stops_with_python_and_the_next_goes_on(ending, exit_code):
    command = [sys.executable, "-c", LONG_BUILD, DEM, "out"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, start_new_session=True) as python:
        next(line for line in python.stdout if int(line) > 0)
        [build] = psutil.Process(python.pid).children()
        # To the whole group, as a terminal sends it.
        os.killpg(python.pid, ending)
        assert python.wait() == exit_code
    assert ending == signal.SIGKILL or not build.is_running()
    with contextlib.suppress(psutil.NoSuchProcess):
        while build.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.01)
    assert not Path("out/layer.json").exists()
    tiles = tinsmith.build(DEM, output="out", max_zoom=LONG["max_zoom"])["tiles"]
    assert 0 < tiles["meshed"] < tiles["written"] + tiles["kept"]


def test_the_wheel_holds_the_package_and_the_bundle_where_the_package_finds_it(monkeypatch):
    for file in ("bin/tinsmith", "share/tinsmith/proj/proj.db", "THIRD-PARTY-LICENSES.txt"):
        Path("bundle", file).parent.mkdir(parents=True, exist_ok=True)
        Path("bundle", file).write_text(f'#!/bin/sh\nexec "{os.environ["TINSMITH"]}" "$@"\n')
    Path("bundle/bin/tinsmith").chmod(0o755)
    monkeypatch.setenv("TINSMITH_BUNDLE", os.path.abspath("bundle"))
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", Path.cwd()], cwd=ROOT / "python", check=True
    )
    [wheel] = Path().glob("*-py3-none-linux_x86_64.whl")
    assert {"py.typed", "THIRD-PARTY-LICENSES.txt"} <= {Path(name).name for name in zipfile.ZipFile(wheel).namelist()}

    monkeypatch.delenv("TINSMITH")
    for how, folder in [("--prefix", "prefix"), ("--target", "flat")]:
        subprocess.run([sys.executable, "-m", "pip", "install", "-q", "--no-index", how, folder, wheel], check=True)
        [package] = Path(folder).rglob("py.typed")
        script = f"import tinsmith; print(tinsmith.plan({str(DEM)!r}, max_zoom=0)['tiles'])"
        assert subprocess.check_output([sys.executable, "-c", script], env={"PYTHONPATH": package.parents[1]}) == b"2\n"
        assert Path(folder, "share/tinsmith/proj/proj.db").is_file() and Path(folder, "bin/tinsmith-dask").is_file()


def test_sample_takes_sequences_and_arrays():
    west, south, east, north = tinsmith.plan(DEM)["sources"][0]["bounds"]
    tinsmith.build(DEM, output="-terrain", vertical_datum="egm96", max_error=2)
    lon, lat = (west + east) / 2, (south + north) / 2
    stored = json.loads(program("inspect", "--json", f"--at={lon},{lat}", "./-terrain"))["height"]

    height, level, bound = tinsmith.sample("-terrain", [lon, 0, None], (lat, 0, lat))
    assert height[0] == pytest.approx(stored) and numpy.isnan(height[1:]).all()
    assert level[0] > 9 and level[1:] == [-1, -1] and bound[0] == 2

    x, y = numpy.meshgrid([lon, 0.0, lon], [lat, lat])
    heights = tinsmith.sample("-terrain", numpy.ma.array(x, mask=[[0, 0, 1]] * 2), y, vertical_datum="egm96").height
    assert heights.shape == (2, 3) and numpy.isnan(heights[:, 1:]).all()
    # The geoid lies about 30 m below the ellipsoid in Tennessee.
    assert 25 < heights[1, 0] - stored < 35

    metres = 6378137 * numpy.radians(lon), 6378137 * numpy.arcsinh(numpy.tan(numpy.radians(lat)))
    assert tinsmith.sample("-terrain", *zip(metres), crs=3857).height == [pytest.approx(stored)]
    assert tinsmith.sample("-terrain", [], []).height == []
    with pytest.raises(tinsmith.ConfigurationError, match="one shape"):
        tinsmith.sample("-terrain", [1, 2], [1])
