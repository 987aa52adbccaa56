"""The commands of docs/guides, run as they are written against the program that TINSMITH names."""

import json
import os
import re
import shlex
import shutil
import subprocess
import urllib.request
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PROGRAM = Path(os.environ["TINSMITH"]).resolve()
SAMPLE = ROOT / "tests/data/jacksboro.tif"


def blocks(guide):
    """Each block of code, with its language and the text before it."""
    text = (ROOT / f"docs/guides/{guide}.md").read_text()
    return re.findall(r"(.*?)```(\w+)\n(.*?)```", text, re.DOTALL)


def assert_serves(line, folder):
    command = [PROGRAM, *shlex.split(line)[1:], "--port", "0", "--json"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE) as server:
        try:
            url = json.loads(server.stdout.readline())["url"]
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            assert json.load(direct.open(url + "layer.json"))["format"] == "quantized-mesh-1.0"
        finally:
            server.terminate()


def follow(guide, folder):
    """Return all that the guide's commands print on stdout."""
    printed, environment = "", os.environ | {"PATH": f"{PROGRAM.parent}{os.pathsep}{os.environ['PATH']}"}
    for before, language, code in blocks(guide):
        if language == "toml":
            (folder / re.search(r"Save this as `(.+?)`", before)[1]).write_text(code)
        for line in code.splitlines() if language == "sh" else []:
            if line.startswith("tinsmith serve"):
                assert_serves(line, folder)
                continue
            shell = ["bash", "-euo", "pipefail", "-c", f"{line}\npwd"]
            done = subprocess.run(shell, cwd=folder, env=environment, capture_output=True, text=True, check=False)
            assert done.returncode == 0, f"{line}\n{done.stderr}"
            *lines, place = done.stdout.splitlines(keepends=True)
            printed, folder = printed + "".join(lines), Path(place.strip())
    return printed


@pytest.fixture
def checkout(tmp_path):
    (tmp_path / "tests").mkdir()
    (tmp_path / "tests/data").symlink_to(SAMPLE.parent)
    return tmp_path


def heights(printed):
    return [float(height) for height in re.findall(r"^-84\.25,36\.6,([\d.]+),", printed, re.MULTILINE)]


def test_first_tileset(checkout):
    printed = follow("first-tileset", checkout)
    assert "faults: 0" in printed and '"raster-dem"' in printed
    assert heights(printed) == [pytest.approx(513, abs=2)]


def test_nightly_city(checkout):
    printed = follow("nightly-city", checkout)
    assert "www/terrain is up to date" in printed and "faults: 0" in printed
    (cron,) = [code for _, language, code in blocks("nightly-city") if language == "text"]
    arguments = cron.replace("/srv", str(checkout)).split()[6:]
    night = subprocess.run([PROGRAM, *arguments], capture_output=True, check=True)
    assert night.stdout + night.stderr == b""


def test_country(checkout):
    printed = follow("country", checkout)
    assert "terrain is up to date" in printed and (checkout / "country/trial/layer.json").exists()


def test_vertical_datum(checkout):
    assert heights(follow("vertical-datum", checkout)) == pytest.approx([513, 482], abs=1.5)


def test_world_base(tmp_path):
    shutil.copy(SAMPLE, tmp_path / "dem.tif")
    world = "gdal_create -outsize 360 180 -ot Int16 -burn 300 -a_srs EPSG:4326 -a_ullr -180 90 180 -90 world.tif"
    subprocess.run(world.split(), cwd=tmp_path, check=True)
    assert "site/world: 10,922 tiles" in follow("world-base", tmp_path)
    for tileset in ("site/local", "merged"):
        command = [PROGRAM, "sample", tileset, "--vertical-datum", "egm96", "--json"]
        found = subprocess.run(command, cwd=tmp_path, input=b"lon,lat\n20,10\n", capture_output=True, check=True)
        assert json.loads(found.stdout)["points"][0]["height"] == pytest.approx(300, abs=5)


def test_rust(tmp_path):
    (code,) = [code for _, language, code in blocks("rust") if language == "rust"]
    assert code == (ROOT / "crates/tinsmith/examples/heights.rs").read_text() and code.count("\n") < 25
    shutil.copy(SAMPLE, tmp_path / "dem.tif")
    # `cargo test` builds the examples beside the program.
    done = subprocess.run([PROGRAM.parent / "examples/heights"], cwd=tmp_path, capture_output=True, check=True)
    assert float(re.search(rb"([\d.]+) m above sea level", done.stdout)[1]) == pytest.approx(513, abs=2)


def test_every_link_in_the_manual_leads_somewhere():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]:
        prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
        for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
            target = page.parent / name if name else page
            assert target.exists(), f"{page.name}: {name}"
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE) if anchor else []
            anchors = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
            assert not anchor or anchor in anchors, f"{page.name}: {name}#{anchor}"
