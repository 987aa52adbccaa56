"""What `scripts/wheel` made, in a new environment where the system's GDAL and PROJ are hidden."""

import functools
import gzip
import http.server
import io
import json
import os
import re
import shutil
import ssl
import subprocess
import sys
import threading
import urllib.request
import zipfile
from pathlib import Path

import pytest
from moto.server import ThreadedMotoServer

ROOT = Path(__file__).parent.parent.parent
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"))
DEM = ROOT / "tests/data/jacksboro.tif"
# Covers the system's libraries and their data with nothing, then runs its arguments.
HIDE = """
for library in /usr/lib/*/lib{gdal,proj,netcdf,hdf5_serial,curl,curl-gnutls,tiff,geos_c}.so.*; do
    [[ -L $library || ! -e $library ]] || mount --bind /dev/null "$library"
done
for folder in /usr/share/{gdal,proj}; do mount -t tmpfs none "$folder"; done
[[ ! -d system-grids ]] || mount --bind system-grids /usr/share/proj
[[ ! -f system-certificates ]] || mount --bind system-certificates /etc/ssl/certs/ca-certificates.crt
exec "$@"
"""
HIDDEN = ["unshare", "--map-root-user", "--mount", "bash", "-ec", HIDE, "hide"]
CERTIFICATE_SETTINGS = ("GDAL_CURL_CA_BUNDLE", "PROJ_CURL_CA_BUNDLE", "CURL_CA_BUNDLE", "SSL_CERT_FILE", "SSL_CERT_DIR")
# Metres from the ellipsoid to EGM96, anywhere on the sample.
GEOID = pytest.approx(-31, abs=1)
LEVEL_GEOID = "-ot Float32 -burn 12 -outsize 40 40 -a_srs EPSG:4326 -a_ullr -90 40 -80 30 -co COMPRESS=DEFLATE"


@pytest.fixture(scope="session")
def venv(tmp_path_factory):
    [wheel] = TARGET.glob("tinsmith-*.whl")
    assert wheel.stat().st_size < 60e6 and "manylinux_2_34" in wheel.name
    folder = tmp_path_factory.mktemp("a new environment")
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    subprocess.run([folder / "bin/pip", "install", "--quiet", "--no-index", wheel], check=True)
    return folder


@pytest.fixture(autouse=True)
def as_a_user(venv, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("PATH", f"{venv}/bin:{os.environ['PATH']}")
    for key in ("TINSMITH", "PYTHONPATH", "PROJ_DATA", "PROJ_LIB", "XDG_DATA_HOME", *CERTIFICATE_SETTINGS):
        monkeypatch.delenv(key, raising=False)


def system(command):
    # A copy, since GDAL's tools may leave statistics beside what they read.
    sample = shutil.copy(DEM, "sample.tif")
    subprocess.run(command, shell=True, check=True, capture_output=True, env={**os.environ, "DEM": sample})


def hidden(*command, **variables):
    return subprocess.run([*HIDDEN, *command], capture_output=True, text=True, env={**os.environ, **variables})


def tinsmith(*arguments, **variables):
    return json.loads(hidden("tinsmith", "--json", *arguments, **variables).stdout)


def heights(source, **variables):
    report = tinsmith("plan", source, **variables)
    return report.get("error") or report["sources"][0]["heights"]


def shift(datum, **variables):
    """Metres by which a vertical datum moves the middle of the sample."""

    def height(datum):
        shutil.rmtree("out", ignore_errors=True)
        assert "error" not in tinsmith("build", DEM, "-o", "out", "--vertical-datum", datum, **variables)
        return highest("out")

    return height(datum) - height("ellipsoid")


def highest(tileset):
    headers = (gzip.decompress(tile.read_bytes())[28:32] for tile in Path(tileset).glob("11/*/*.terrain"))
    return max(memoryview(header).cast("f")[0] for header in headers)


def test_the_system_is_hidden_and_the_version_names_the_libraries():
    assert hidden("gdalinfo", "--version").returncode != 0
    assert hidden("ls", "-A", "/usr/share/proj").stdout == ""
    version = hidden("tinsmith", "--version").stdout
    assert re.fullmatch(r"tinsmith \S+( \(commit \w+\))? \(bundled GDAL 3\.\S+, PROJ 9\.\S+\)\n", version)


def test_a_projected_zstd_dem_is_built_on_egm96_from_both_and_served(venv):
    system('gdalwarp -t_srs EPSG:32616 -dstnodata -9999 -co COMPRESS=ZSTD "$DEM" utm.tif')
    flags = ["--vertical-datum", "egm96"]
    assert tinsmith("build", "utm.tif", "-o", "command", *flags)["missed_tiles"] == 0
    script = "import tinsmith; tinsmith.build('utm.tif', output='python', vertical_datum='egm96')"
    assert hidden(venv / "bin/python", "-c", script, PATH="/usr/bin:/bin").returncode == 0
    assert subprocess.run(["diff", "-r", "-x", ".tinsmith", "command", "python"]).returncode == 0
    assert tinsmith("verify", "python", "--dem", "utm.tif", *flags)["faults"] == 0
    assert shift("egm96") == GEOID

    command = [*HIDDEN, "tinsmith", "serve", "python", "--port", "0", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as server:
        try:
            url = json.loads(server.stdout.readline())["url"]
            served = urllib.request.urlopen(
                urllib.request.Request(url + "0/0/0.terrain", headers={"Accept-Encoding": "gzip"})
            )
            assert served.read() == Path("python/0/0/0.terrain").read_bytes()
        finally:
            server.terminate()


def test_the_archive_works_through_a_link_and_a_lone_copy_says_why_not():
    [archive] = TARGET.glob("tinsmith-*-linux-x86_64.tar.gz")
    system(f"mkdir a b && tar -xf '{archive}' -C a && ln -s a/*/bin/tinsmith link && cp a/*/bin/tinsmith b/")
    assert hidden("./link", "plan", DEM, "--vertical-datum", "egm96").returncode == 0
    assert "side by side" in hidden("b/tinsmith", "plan", DEM).stderr
    assert Path("link").read_bytes() == Path(shutil.which("tinsmith")).read_bytes()


CODECS = ("DEFLATE", "LZW", "ZSTD", "LERC", "LERC_ZSTD", "LZMA")
RASTERS = [
    *(("a.tif", f"-of {kind} -co COMPRESS={codec}") for kind in ("GTiff", "COG") for codec in CODECS),
    ("a.nc", "-co FORMAT=NC4 -co COMPRESS=DEFLATE"),
    ("a.jp2", "-co REVERSIBLE=YES -co QUALITY=100"),
    ("a.png", "-ot UInt16"),
    ("a.grd", "-of GS7BG"),
    ("a.cub", "-of ISIS3"),
    ("a.dat", "-of ENVI"),
    *((f"a.{extension}", "") for extension in ("vrt", "asc", "img", "nc", "gpkg", "bil", "bt", "sdat", "ers", "rst")),
]


@pytest.mark.parametrize(("name", "flags"), RASTERS)
def test_raster_formats(name, flags):
    system(f'gdal_translate {flags} "$DEM" {name}')
    assert heights(name) == heights(DEM) == [236, 1076]


def test_sheets_text_and_archives():
    for name, side in [("N36W085.hgt", 1201), ("n36.dt0", 121)]:
        half = 0.5 / (side - 1)
        corners = f"{-85 - half} {37 + half} {-84 + half} {36 - half}"
        system(f"gdal_create -ot Int16 -burn 7 -outsize {side} {side} -a_srs EPSG:4326 -a_ullr {corners} a.tif")
        system(f"gdal_translate a.tif {name}")
        assert heights(name) == [7, 7]
    system('gdal_translate "$DEM" a.xyz && gdal_translate -co FORMAT=NC4 "$DEM" a.nc && zip a.zip a.nc')
    assert tinsmith("plan", "a.xyz", "--crs", "EPSG:4326")["sources"][0]["heights"] == heights("a.zip") == heights(DEM)
    system('gdal_translate -of Zarr -co COMPRESS=ZSTD "$DEM" a.zarr')
    assert heights("ZARR:a.zarr") == heights(DEM)
    assert len(tinsmith("plan", ROOT / "crates/tinsmith/tests/build/refined.bag")["sources"]) > 1


@pytest.mark.parametrize("extension", ["geojson", "shp", "gpkg", "fgb", "gdb", "tab", "sqlite"])
def test_vector_formats_and_the_mending_of_footprints(extension):
    bow_tie = [[-84.3, 36.6], [-84.299, 36.601], [-84.299, 36.6], [-84.3, 36.601], [-84.3, 36.6]]
    Path("outline.json").write_text(json.dumps({"type": "Polygon", "coordinates": [bow_tie]}))
    system(f"ogr2ogr a.{extension} outline.json")
    report = tinsmith("build", DEM, "-o", "out", "--buildings", f"a.{extension}", "--water-polygons", f"a.{extension}")
    assert (report["buildings"]["built"], report["buildings"]["footprints"]["mended"]) == (1, 1)


@pytest.mark.parametrize(
    "name", ["a.ntf", "a.vrt", "thinned.vrt", "ZARR:blosc.zarr", "PG:dbname=absent", "/vsi7z/a.7z/a.tif"]
)
def test_an_absent_format_names_the_system_build(name):
    system(
        'gdal_translate "$DEM" a.ntf && gdalbuildvrt a.vrt a.ntf && gdal_translate -outsize 50% 50% a.ntf thinned.vrt'
    )
    system('gdal_translate -of Zarr -co COMPRESS=BLOSC "$DEM" blosc.zarr')
    message = tinsmith("build", name, "-o", "out")["error"]
    assert "this build lacks its format" in message and "system build" in message


def test_so_does_one_behind_a_vector_vrt():
    Path("a.json").write_text('{"type": "Polygon", "coordinates": [[[-85, 36], [-84, 36], [-84, 37], [-85, 36]]]}')
    system("ogr2ogr a.gml a.json")
    layer = '<OGRVRTLayer name="a"><SrcDataSource>a.gml</SrcDataSource></OGRVRTLayer>'
    Path("a.vrt").write_text(f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>")
    for name in ("a.gml", "a.vrt"):
        assert "system build" in tinsmith("build", DEM, "-o", "out", "--water-polygons", name)["error"]


@pytest.mark.parametrize(
    ("folder", "variable"), [(".local/share/proj", ""), ("system-grids", ""), ("mine", "PROJ_DATA")]
)
def test_the_users_grid_counts_and_another_projs_database_does_not(folder, variable):
    Path(folder).mkdir(parents=True)
    system(f"gdal_create {LEVEL_GEOID} {folder}/us_nga_egm08_25.tif")
    shutil.copy("/usr/share/proj/proj.db", folder)
    variables = {variable: os.path.abspath(folder)} if variable else {}
    assert shift("EPSG:3855", **variables) == pytest.approx(12, abs=0.1)
    assert shift("egm96", **variables) == GEOID


class RangeHandler(http.server.SimpleHTTPRequestHandler):
    def send_head(self):
        file = Path(self.translate_path(self.path))
        if not file.is_file():
            return self.send_error(404)
        whole = file.read_bytes()
        asked = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        body = whole[int(asked[1]) : int(asked[2]) + 1] if asked else whole
        self.send_response(206 if asked else 200)
        self.send_header("Content-Length", str(len(body)))
        if asked:
            self.send_header("Content-Range", f"bytes {asked[1]}-{int(asked[1]) + len(body) - 1}/{len(whole)}")
        self.end_headers()
        return io.BytesIO(body)


@pytest.fixture
def https(tmp_path):
    """The address of a server of the test's folder, whose certificate is ca.pem."""
    subject = "-subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    system(f"openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out ca.pem {subject}")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain("ca.pem", "key.pem")
    handler = functools.partial(RangeHandler, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"https://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_https_is_read_if_the_system_or_the_user_trusts_the_server(https):
    shutil.copy(DEM, "a.tif")
    name = f"/vsicurl/{https}/a.tif"
    assert "certificate" in heights(name, GDAL_HTTP_MAX_RETRY="0")
    assert heights(name, CURL_CA_BUNDLE="ca.pem") == heights(DEM)
    shutil.copy("ca.pem", "system-certificates")
    assert heights(name) == heights(DEM)


def test_proj_fetches_a_grid_if_told_to(https):
    system(
        f"gdal_create {LEVEL_GEOID} us_nga_egm08_25.tif && mkdir cdn && mv us_nga* cdn && cp ca.pem system-certificates"
    )
    assert shift("EPSG:3855", PROJ_NETWORK="ON", PROJ_NETWORK_ENDPOINT=f"{https}/cdn") == pytest.approx(12, abs=0.1)


def test_s3():
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    try:
        address = "127.0.0.1:{1}".format(*server.get_host_and_port())
        for path, body in [("dems", b""), ("dems/a.tif", DEM.read_bytes())]:
            headers = {"Content-Type": "image/tiff"}
            urllib.request.urlopen(urllib.request.Request(f"http://{address}/{path}", body, headers, method="PUT"))
        keys = {"AWS_ACCESS_KEY_ID": "test", "AWS_SECRET_ACCESS_KEY": "test"}
        where = {"AWS_S3_ENDPOINT": address, "AWS_HTTPS": "NO", "AWS_VIRTUAL_HOSTING": "FALSE"}
        assert heights("/vsis3/dems/a.tif", **keys, **where) == heights(DEM)
    finally:
        server.stop()


def test_the_licences_are_inside_and_none_is_the_gpl():
    [wheel] = TARGET.glob("tinsmith-*.whl")
    with zipfile.ZipFile(wheel) as files:
        [notices] = (name for name in files.namelist() if name.endswith("/THIRD-PARTY-LICENSES.txt"))
        table = files.read(notices).decode().partition("=====")[0]
    assert all(name in table for name in ("GDAL", "PROJ", "HDF5", "OpenSSL", "libdeflate-sys")) and "GPL" not in table
