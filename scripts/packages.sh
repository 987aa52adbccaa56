# shellcheck shell=bash
# Sourced by the other scripts: installs the system packages that are missing.

# Whether the machine has what a Debian package provides, from whatever source.
provided() {
    case $1 in
        build-essential) command -v cc && command -v c++ ;;
        libgdal-dev) pkg-config --exists gdal ;;
        gdal-bin) command -v gdal_translate ;;
        proj-data) compgen -G "$(pkg-config --variable=datadir proj)/*egm96_15*" || compgen -G "/usr/share/proj/*egm96_15*" ;;
        nodejs) command -v node ;;
        chromium) command -v "${CHROMIUM:-chromium}" || command -v chromium-browser ;;
        python3-venv) python3 -c 'import ensurepip' ;;
        python3-gdal) /usr/bin/python3 -c 'import osgeo' ;;
        python3-numpy) /usr/bin/python3 -c 'import numpy' ;;
        time) test -x /usr/bin/time ;;
        dpkg-dev) command -v dpkg-shlibdeps ;;
        ninja-build) command -v ninja ;;
        *-dev | llvm-*) [[ $(dpkg-query --show --showformat '${db:Status-Status}' "$1") == installed ]] ;;
        *) command -v "$1" ;;
    esac >/dev/null 2>&1
}

require() {
    local package missing=() as_root=()
    for package in "$@"; do
        provided "$package" || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    if ! command -v apt-get >/dev/null; then
        echo "Install these, or your system's packages for them, and run this again: ${missing[*]}" >&2
        exit 1
    fi
    ((EUID == 0)) || as_root=(sudo)
    echo "Installing with apt-get: ${missing[*]}" >&2
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

require_build_tools() {
    if ! command -v cargo >/dev/null; then
        echo "Install Rust 1.89 or later (rustup is the usual way), and run this again." >&2
        exit 1
    fi
    require build-essential pkg-config libgdal-dev proj-data
}

# require_venv FOLDER REQUIREMENTS
require_venv() {
    [[ ! $1/installed -nt $2 ]] || return 0
    echo "Installing the Python packages in $2 into $1" >&2
    python3 -m venv "$1"
    "$1/bin/pip" install --quiet --disable-pip-version-check -r "$2"
    touch "$1/installed"
}

# Where cargo puts what it builds.
target=${CARGO_TARGET_DIR:-$PWD/target}
export target
