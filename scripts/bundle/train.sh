#!/usr/bin/env bash
# Runs a program on the usual kinds of work, so that a profile-guided build learns which of its branches are taken.
# Usage: train.sh PROGRAM
set -euo pipefail
tinsmith=$(realpath "$1")
sample=$(realpath "$(dirname "$0")/../../tests/data/jacksboro.tif")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

# From the one sample come rugged mountains in degrees, and a gentle survey in UTM.
gdalwarp -q -r cubic -ts 800 700 -ot Float32 "$sample" finer.tif
gdal_translate -q -ot Int16 -scale 0 1 0 7 -a_ullr 86 28.6 86.7 28 -co COMPRESS=DEFLATE finer.tif mountains.tif
gdalwarp -q -r cubic -ts 1200 1000 -ot Float32 "$sample" finest.tif
gdal_translate -q -scale 0 1 0 0.012 -a_srs EPSG:25832 -a_ullr 500000 5801000 501200 5800000 -co COMPRESS=LZW \
    finest.tif survey.tif

# One thread, since the counters are shared and would slow several down.
build() { "$tinsmith" build --threads 1 "$@" >log 2>&1 || { cat log >&2 && exit 1; }; }
build mountains.tif -o mountains --vertical-datum egm96
build mountains.tif -o mountains --vertical-datum egm96 --detail minimal
build mountains.tif -o mountains.pmtiles --format terrarium
build survey.tif -o survey --fade auto
build survey.tif -o survey.mbtiles --max-error 0.05 --prune true
build survey.tif -o survey.pmtiles --format terrain-rgb --image png
build "$sample" -o best --effort best --sea-level 300
build "$sample" -o 3d-tiles --format 3d-tiles --meshopt
build survey.tif -o child --parent-url ../best/ --blend 300
"$tinsmith" verify mountains --dem mountains.tif --vertical-datum egm96 >log
"$tinsmith" verify mountains.pmtiles --dem mountains.tif >log
