#!/usr/bin/env bash
# Builds curl, netCDF, PROJ and GDAL as static libraries in FOLDER/installed/usr/local.
# A second run builds only what changed.
# Usage: libraries.sh FOLDER
set -euo pipefail
work=$(realpath -m "$1")
here=$(dirname "$(realpath "$0")")
sources=$work/sources
prefix=$work/installed/usr/local

if ! cmp -s "$here/Cargo.lock" "$sources/Cargo.lock"; then
    # GDAL's build cannot be trusted across versions of its sources.
    rm -rf "$sources" "$work"/{build,installed,link}
    cargo vendor --quiet --locked --manifest-path "$here/Cargo.toml" "$sources" >/dev/null
    mkdir "$sources/proj"
    tar -xf "$sources"/proj-sys/PROJSRC/proj-*.tar.gz -C "$sources/proj" --strip-components 1
    cp "$here/Cargo.lock" "$sources/"
fi

# build NAME SOURCE SETTING...
build() {
    local name=$1 source=$sources/$2 log=$work/$1.log
    shift 2
    # With a section for each function, the linker drops what Tinsmith never calls.
    local flags="-O2 -DNDEBUG -ffunction-sections -fdata-sections -ffile-prefix-map=$work/="
    local settings=(
        BUILD_SHARED_LIBS=OFF BUILD_TESTING=OFF CMAKE_BUILD_TYPE=Release
        CMAKE_C_FLAGS_RELEASE="$flags" CMAKE_CXX_FLAGS_RELEASE="$flags" CMAKE_PREFIX_PATH="$prefix"
        # Libraries remember where they were meant to go, and look there for settings. It must not be this checkout.
        CMAKE_INSTALL_PREFIX=/usr/local CMAKE_INSTALL_SYSCONFDIR=/etc CMAKE_INSTALL_LIBDIR=lib
        "$@"
    )
    echo "Building $name; its log is $log" >&2
    {
        cmake -G Ninja -S "$source" -B "$work/build/$name" "${settings[@]/#/-D}" &&
            cmake --build "$work/build/$name" --parallel "$(nproc)" &&
            DESTDIR=$work/installed cmake --install "$work/build/$name"
    } >"$log" 2>&1 || {
        tail -n 40 "$log" >&2
        exit 1
    }
    # netCDF's description of itself names targets that Debian's HDF5 lacks. The next builds are given plain files.
    rm -rf "$prefix/lib/cmake"
}

# The certificates are found at run time, since each Linux keeps them elsewhere.
build curl curl-sys/curl CURL_USE_OPENSSL=ON CURL_ZLIB=ON CURL_CA_BUNDLE=none CURL_CA_PATH=none \
    BUILD_{CURL_EXE,EXAMPLES,LIBCURL_DOCS,MISC_DOCS}=OFF ENABLE_CURL_MANUAL=OFF CMAKE_DISABLE_FIND_PACKAGE_Perl=ON \
    CURL_DISABLE_{DICT,GOPHER,IMAP,IPFS,LDAP,LDAPS,MQTT,POP3,RTSP,SMTP,TELNET,TFTP,WEBSOCKETS}=ON \
    CURL_{BROTLI,ZSTD,USE_LIBPSL,USE_LIBSSH2}=OFF USE_{LIBIDN2,NGHTTP2}=OFF

build netcdf netcdf-src/source HDF5_ROOT=/usr NETCDF_BUILD_UTILITIES=OFF \
    NETCDF_ENABLE_{EXAMPLES,TESTS,REMOTE_FUNCTIONALITY,DAP,BYTERANGE,NCZARR,LIBXML2,PLUGINS}=OFF \
    NETCDF_ENABLE_FILTER_{BLOSC,BZ2,ZSTD}=OFF

curl=(CURL_INCLUDE_DIR="$prefix/include" CURL_LIBRARY="$prefix/lib/libcurl.a")

# Debian's libtiff needs JBIG-KIT, which is under the GPL. PROJ sees only its headers, and is linked to GDAL's copy.
build proj proj "${curl[@]}" BUILD_APPS=OFF ENABLE_{CURL,TIFF}=ON NLOHMANN_JSON_ORIGIN=internal \
    EMBED_{PROJ_DATA_PATH,RESOURCE_FILES}=OFF

# The crate leaves out these two, which CMake insists on and only the writing of PDS4 and VICAR reads.
mkdir -p "$sources/gdal-src/source/frmts/pds/data"
touch -a "$sources"/gdal-src/source/frmts/pds/data/{vicar.json,pds4_template.xml}

# Expat is left out, with GML and KML: Debian's needs a newer glibc than the rest.
rasters=(AAIGRID AIGRID DTED ERS GSG GTIFF HDF5 HF2 HFA HTTP IDRISI JP2OPENJPEG JPEG LEVELLER NETCDF PDS PNG RAW
    SAGA SIGDEM SRTMHGT TERRAGEN USGSDEM VRT WEBP XYZ ZARR ZMAP)
vectors=(AVC CSV FLATGEOBUF GEOJSON GPKG OPENFILEGDB SHAPE SQLITE TAB VRT)
drivers=("${rasters[@]/#/GDAL_ENABLE_DRIVER_}" "${vectors[@]/#/OGR_ENABLE_DRIVER_}")
build gdal gdal-src/source "${curl[@]}" "${drivers[@]/%/=ON}" {GDAL,OGR}_BUILD_OPTIONAL_DRIVERS=OFF \
    GDAL_USE_{EXTERNAL_LIBS,INTERNAL_LIBS}=OFF GDAL_USE_{TIFF,GEOTIFF,JSONC}_INTERNAL=ON \
    GDAL_USE_{CURL,DEFLATE,HDF5,ICONV,JPEG,LERC,LIBLZMA,NETCDF,OPENJPEG,OPENSSL,PNG,SQLITE3,WEBP,ZLIB,ZSTD}=ON \
    RENAME_INTERNAL_TIFF_SYMBOLS=OFF GDAL_FIND_PACKAGE_PROJ_MODE=MODULE \
    PROJ_INCLUDE_DIR="$prefix/include" PROJ_LIBRARY="$prefix/lib/libproj.a" NC_CONFIG="$prefix/bin/nc-config" \
    NETCDF_INCLUDE_DIR="$prefix/include" NETCDF_LIBRARY="$prefix/lib/libnetcdf.a" GDAL_CHECK_PACKAGE_NetCDF_NAMES= \
    BUILD_{APPS,PYTHON_BINDINGS}=OFF ENABLE_GNM=OFF GDAL_ENABLE_ALGORITHMS=OFF \
    GDAL_AUTOLOAD_PLUGINS=OFF USE_PRECOMPILED_HEADERS=ON
