#!/usr/bin/env bash
# Makes a Linux x86-64 wheel and a .tar.gz of the same program, with GDAL and PROJ inside, and prints their paths.
set -euo pipefail
# The paths alone go to stdout.
exec 3>&1 >&2
cd "$(dirname "$0")/.."
source scripts/packages.sh

if [[ $(uname -sm) != "Linux x86_64" ]] || ! command -v dpkg-query >/dev/null; then
    echo "The wheel is built from Debian's static libraries, so it needs Debian on x86-64." >&2
    exit 1
fi
require_build_tools
require cmake ninja-build sqlite3 python3 python3-venv \
    lib{aec,deflate,expat1,geotiff,hdf5,jpeg62-turbo,json-c,lerc,lzma,openjp2-7,png,sqlite3,ssl,tiff,webp,zstd}-dev zlib1g-dev

umask 022
work=$target/bundle
prefix=$work/prefix
require_venv "$work/venv" scripts/bundle/requirements.txt
export PATH=$work/venv/bin:$PATH

# The linker looks here first, and finds only static libraries.
link=$work/link
own=(gdal proj netcdf curl)
debians=(hdf5_serial_hl hdf5_serial sz aec openjp2 png16 jpeg webp Lerc zstd lzma expat sqlite3 ssl crypto z)
mkdir -p "$link"
# Only the newest versions of these three would shut out RHEL 9 and Amazon Linux 2023. The older ones compute the same.
older=(hypot@GLIBC_2.2.5 hypotf@GLIBC_2.2.5 _ZNSt18condition_variable4waitERSt11unique_lockISt5mutexE@GLIBCXX_3.4.11)
for name in "${own[@]}"; do
    [[ $link/lib$name.a -nt $prefix/lib/lib$name.a ]] ||
        objcopy --redefine-syms <(for symbol in "${older[@]}"; do echo "${symbol%@*} $symbol"; done) {"$prefix/lib","$link"}"/lib$name.a"
done
for name in "${debians[@]}"; do cp -pu "$(cc -print-file-name="lib$name.a")" "$link/"; done
# GDAL's calls to libdeflate go to the newer copy that Tinsmith links for its tiles.
libraries="-L$link ${own[*]/#/-l} ${debians[*]/#/-l} -lstdc++"

# describe PACKAGE VERSION: what the crates' build scripts will learn from pkg-config.
describe() {
    mkdir -p "$work/pkgconfig"
    printf 'Name: %s\nDescription: static\nVersion: %s\nLibs: %s\n' "$1" "$2" "$libraries" >"$work/pkgconfig/$1.pc"
}
for package in gdal proj sqlite3; do
    describe "$package" "$(PKG_CONFIG_PATH=$prefix/lib/pkgconfig pkg-config --modversion "$package")"
done

flags=("--remap-path-prefix=${CARGO_HOME:-$HOME/.cargo}/registry/src=crates" "--remap-path-prefix=$PWD=.")
env -u GDAL_HOME -u GDAL_LIB_DIR -u GDAL_VERSION PKG_CONFIG_PATH= PKG_CONFIG_LIBDIR="$work/pkgconfig" \
    TINSMITH_BUNDLED_LIBRARIES="$link" CARGO_ENCODED_RUSTFLAGS="$(IFS=$'\x1f' && echo "${flags[*]}")" \
    cargo build --release --locked -p tinsmith --target-dir "$work/cargo"

version=$("$work/cargo/release/tinsmith" --version | cut -d' ' -f2)
name=tinsmith-$version-linux-x86_64
root=$work/stage/$name
rm -rf "$work/stage"
install -D -s "$work/cargo/release/tinsmith" "$root/bin/tinsmith"
install -D -m 644 -t "$root/share/tinsmith/proj" "$prefix"/share/proj/{proj.db,ITRF*,nad27,nad83,world,other.extra,CH,GL27}
install -D -m 644 -t "$root/share/tinsmith/grids" /usr/share/proj/egm96_15.gtx
install -D -m 644 -t "$root/share/tinsmith/gdal" "$prefix"/share/gdal/*.{csv,txt,wkt}
install -m 644 -t "$root" README.md LICENSE-*
cp -r --no-preserve=mode docs "$root/"
scripts/bundle/licences.py "$work/sources" >"$root/THIRD-PARTY-LICENSES.txt"

needed=$(readelf --dynamic "$root/bin/tinsmith" | sed -n 's/.*(NEEDED).*\[\(.*\)\]/\1/p')
if grep -vE '^(libc|libm|libdl|libpthread|ld-linux-x86-64|libstdc\+\+|libgcc_s)\.so' <<<"$needed"; then
    echo "The program needs the shared libraries above, which a user may not have. Link them statically." >&2
    exit 1
fi

(cd python && TINSMITH_BUNDLE=$root hatchling build --target wheel --directory "$work/stage/plain")
auditwheel repair --wheel-dir "$work/stage/tagged" "$work"/stage/plain/*.whl
wheel=$(cd "$work/stage/tagged" && echo *.whl)
rm -f "$target"/tinsmith-*.whl
mv "$work/stage/tagged/$wheel" "$target/"
tar --create --gzip --sort=name --owner=0 --group=0 --numeric-owner -f "$target/$name.tar.gz" -C "$work/stage" "$name"
printf '%s\n' "$target/$wheel" "$target/$name.tar.gz" >&3
