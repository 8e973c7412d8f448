# shellcheck shell=bash
# What the scripts share: the Debian packages that they need, and the build.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# shellcheck disable=SC2034 # for the scripts that source this one
build_packages=(
    gcc libc6-dev cmake ninja-build pkg-config libasound2-dev libdeflate-dev libjansson-dev
    libmicrohttpd-dev libsndfile1-dev libsoxr-dev libyaml-dev libzstd-dev portaudio19-dev uuid-dev
    zlib1g-dev libsdl2-dev libsdl2-image-dev libsdl2-ttf-dev libfontconfig-dev fonts-dejavu-core
    libasound2-plugins libpcap-dev libmosquitto-dev libxml2-dev nettle-dev libltc-dev
    "libcurl4-gnutls-dev|libcurl4-openssl-dev|libcurl4-nss-dev" liblo-dev libsystemd-dev libunistring-dev
    libmpg123-dev libpango1.0-dev libusb-1.0-0-dev
)

# Whether any of the packages in "A|B" is installed.
is_installed() {
    local choice
    for choice in ${1//|/ }; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$choice" 2>/dev/null) != installed* ]] || return 0
    done
    return 1
}

# Installs those of the named packages that are missing. Of "A|B" either will do, and A is preferred.
# It fails rather than remove a package.
install_packages() {
    local missing=() as_root=() package
    if ! command -v dpkg-query >/dev/null; then
        echo "This is not Debian, so nothing is installed. Needed: $*" >&2
        return
    fi
    for package in "$@"; do
        is_installed "$package" || missing+=("${package%%|*}")
    done
    ((${#missing[@]})) || return 0
    echo "Installing ${missing[*]}" >&2
    ((EUID == 0)) || as_root=(sudo)
    "${as_root[@]}" apt-get -qq update

    # These packages would start daemons that talk to the network or set the clock. Tests start their own.
    local -A services=([ola]=olad [mosquitto]=mosquitto [ptpd]=ptpd [linuxptp]=timemaster)
    local policy=/usr/sbin/policy-rc.d held=false status=0 unwanted=() service
    for package in "${missing[@]}"; do
        [[ -z ${services[$package]-} ]] || unwanted+=("${services[$package]}")
    done
    if ((${#unwanted[@]})) && [[ ! -e $policy ]]; then
        printf '#!/bin/sh\nexit 101\n' | "${as_root[@]}" install -m 755 /dev/stdin $policy
        held=true
    fi
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq install -y --no-remove \
        --no-install-recommends "${missing[@]}" >/dev/null || status=$?
    if $held; then
        "${as_root[@]}" rm $policy
    fi
    for service in "${unwanted[@]}"; do
        "${as_root[@]}" systemctl disable "$service" &>/dev/null ||
            "${as_root[@]}" update-rc.d "$service" disable &>/dev/null || true
    done
    return $status
}

# build FOLDER [CMAKE OPTION...]; prints nothing unless it fails.
build() {
    local folder=$1 generator=() output
    shift
    [[ -e $folder/CMakeCache.txt ]] || generator=(-G Ninja)
    echo "Building in ${folder#"$root"/}" >&2
    output=$(cmake -S "$root" -B "$folder" "${generator[@]}" "$@" 2>&1 &&
        cmake --build "$folder" --parallel "$(nproc)" 2>&1) || {
        echo "$output" >&2
        return 1
    }
}
