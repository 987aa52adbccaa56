#!/usr/bin/env python3
"""Prints the licences of all that the bundled program holds. Fails if a crate's is not known to be permissive.

scripts/bundle/licences.py SOURCES
"""

import json
import re
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent.parent
PERMISSIVE = {"0BSD", "Apache-2.0", "BSD-2-Clause", "BSD-3-Clause", "CC0-1.0", "ISC", "MIT", "Unicode-3.0", "Zlib"}
NOTICE_FILE = re.compile(r"licen[cs]e|copying|copyright|notice", re.IGNORECASE)

PREFACE = """\
The bundled Tinsmith program holds the software and data below. Where a part offers a choice of licences, the table
names one under which it is used.

PROJ's database holds the EPSG Dataset, which is owned by IOGP, under the terms at https://epsg.org/terms-of-use.html.
The EGM96 grid is the work of NASA and the U.S. National Geospatial-Intelligence Agency.
GDAL and PROJ have parsers that Bison generated, which its exception lets them license as their own code.
GCC's start-up code and helpers are linked in, as its Runtime Library Exception allows for any program.
This software is based in part on the work of the Independent JPEG Group.
"""


class Part(NamedTuple):
    name: str
    licence: str
    notices: list[str]


def debian_notice(package: str) -> str:
    """The package's notice, without the paragraphs on its packaging, tools and examples that are under the GPL."""
    paragraphs = re.split(r"\n\s*\n", Path("/usr/share/doc", package, "copyright").read_text())
    kept = []
    for paragraph in paragraphs:
        licence = re.search(r"^License: *(.*)", paragraph, re.MULTILINE)
        if not licence or not all("GPL" in choice for choice in re.split(r" or ", licence[1], flags=re.IGNORECASE)):
            kept.append(paragraph)
        elif re.search(r"^Files: \*$", paragraph, re.MULTILINE):
            sys.exit(f"{package} is under the {licence[1]}, so it cannot be bundled.")
    return "\n\n".join(kept)


def opening_comment(file: Path) -> str:
    return file.read_text().partition("*/")[0]


def c_libraries(sources: Path) -> list[Part]:
    gdal = sources / "gdal-src/source"
    in_gdal = ["apps/argparse/argparse.hpp", "ogr/ogrsf_frmts/sqlite/sqlite_rtree_bulk_load/sqlite_rtree_bulk_load.c"]
    gdal_notices = [(gdal / "LICENSE.TXT").read_text(), *(opening_comment(gdal / file) for file in in_gdal)]
    from_debian = {
        "libtiff, in GDAL": ("libtiff", "libtiff-dev"),
        "libgeotiff, in GDAL": ("MIT", "libgeotiff-dev"),
        "json-c, in GDAL": ("MIT", "libjson-c-dev"),
        "HDF5": ("BSD-3-Clause", "libhdf5-dev"),
        "LERC": ("Apache-2.0", "liblerc-dev"),
        "libaec": ("BSD-2-Clause", "libaec-dev"),
        "libjpeg-turbo": ("IJG AND BSD-3-Clause AND Zlib", "libjpeg62-turbo-dev"),
        "libpng": ("libpng-2.0", "libpng-dev"),
        "libwebp": ("BSD-3-Clause", "libwebp-dev"),
        "OpenJPEG": ("BSD-2-Clause", "libopenjp2-7-dev"),
        "OpenSSL": ("Apache-2.0", "libssl-dev"),
        "zlib": ("Zlib", "zlib1g-dev"),
        "Zstandard": ("BSD-3-Clause", "libzstd-dev"),
    }
    return [
        Part("GDAL", "MIT and others in its notice", gdal_notices),
        Part("fast_float, in GDAL", "Apache-2.0", []),
        Part("libdivide, in GDAL", "Zlib", []),
        Part(
            "PROJ", "MIT and others in its notice", [(sources / "proj/COPYING").read_text(), debian_notice("proj-data")]
        ),
        Part("curl", "curl", [(sources / "curl-sys/curl/COPYING").read_text()]),
        Part("netCDF", "BSD-3-Clause", [(sources / "netcdf-src/source/COPYRIGHT").read_text()]),
        *(Part(name, licence, [debian_notice(package)]) for name, (licence, package) in from_debian.items()),
        Part("liblzma", "public domain", []),
        Part("SQLite", "public domain", []),
        Part("Rust's standard library", "Apache-2.0", [(ROOT / "LICENSE-APACHE").read_text()]),
    ]


def permissive_choice(expression: str) -> str | None:
    """One way to meet an SPDX expression with permissive licences alone. Brackets may hold only a choice."""
    if re.search(r"\([^)]*( AND |\()", expression):
        return None
    chosen = []
    for term in expression.split(" AND "):
        allowed = PERMISSIVE.intersection(re.split(r" OR |/", term.strip("()")))
        if not allowed:
            return None
        chosen.append("MIT" if "MIT" in allowed else min(allowed))
    return " AND ".join(chosen)


def cargo(*arguments: str) -> str:
    return subprocess.run(
        ["cargo", *arguments, "--locked"], cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True
    ).stdout


def crates() -> Iterator[Part]:
    tree = cargo("tree", "-p", "tinsmith", "--edges", "normal,no-proc-macro", "--prefix", "none")
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()}
    for crate in json.loads(cargo("metadata", "--format-version", "1"))["packages"]:
        if crate["source"] and (crate["name"], "v" + crate["version"]) in linked:
            name = f"{crate['name']} {crate['version']}"
            licence = permissive_choice(crate["license"] or "")
            if not licence:
                sys.exit(f"The crate {name} is under {crate['license']}, which is not known to be permissive.")
            # A crate that wraps C keeps that code's notice a folder or two down.
            files = sorted(file for file in Path(crate["manifest_path"]).parent.rglob("*") if file.is_file())
            notices = [file for file in files if NOTICE_FILE.match(file.name) and file.suffix != ".rs"]
            yield Part(name, licence, [file.read_text(errors="replace") for file in notices])


def document(parts: list[Part]) -> str:
    """A table of the parts, then each notice once, under the names of all that share it."""
    sharers = defaultdict(list)
    for part in parts:
        for notice in part.notices:
            sharers[notice.strip()].append(part.name)
    table = "".join(f"{part.name:<36} {part.licence}\n" for part in parts)
    notices = (f"{'=' * 80}\n{', '.join(names)}\n{'=' * 80}\n\n{notice}\n" for notice, names in sharers.items())
    return "\n".join([PREFACE, table, *notices])


if __name__ == "__main__":
    sys.stdout.buffer.write(document([*c_libraries(Path(sys.argv[1])), *crates()]).encode())
