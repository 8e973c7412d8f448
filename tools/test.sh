#!/bin/bash
# Installs what is missing, builds showlock and runs its tests under prove.
# Usage: tools/test.sh [--sanitize] [TEST...]
# Tests of multicast need root, to make network namespaces; without it they are skipped.
set -euo pipefail
# shellcheck source=tools/common.sh
source "$(dirname "$0")/common.sh"

folder=$root/build
options=(-DSHOWLOCK_TESTS=ON -DSHOWLOCK_WERROR=ON)
installing=(tests/install/install_test.py)
if [[ ${1-} == --sanitize ]]; then
    shift
    folder=$root/build-sanitize
    options+=(-DSHOWLOCK_SANITIZE=ON)
    installing=() # nobody installs this build
    # Status 99 cannot be mistaken for one of the program's own.
    export ASAN_OPTIONS=exitcode=99 UBSAN_OPTIONS=exitcode=99:print_stacktrace=1
    export LSAN_OPTIONS=suppressions=$root/tests/support/leaks.txt:print_suppressions=0
fi

node_packages=()
command -v npm >/dev/null || node_packages=(nodejs npm)
install_packages "${build_packages[@]}" libcmocka-dev perl binutils python3-numpy python3-zstandard python3-xlib \
    tshark ola pulseaudio pulseaudio-utils iproute2 curl sox lame time xvfb xdotool imagemagick \
    linuxptp ptpd mosquitto mosquitto-clients openssl liblo-tools chromium chromium-driver python3-selenium \
    python3-jsonschema python3-prometheus-client python3-ephem ethtool procps tzdata dpkg-dev file man-db "${node_packages[@]}"
cd "$root"
if [[ ! tests/npm/node_modules -nt tests/npm/package-lock.json ]]; then
    (cd tests/npm && npm ci --silent --ignore-scripts --no-audit --no-fund)
fi
build "$folder" "${options[@]}"

export SHOWLOCK=$folder/showlock PYTHONPATH=$root/tests CMOCKA_MESSAGE_OUTPUT=TAP
run() { prove --exec '' --timer --directives "$@"; }
if (($#)); then
    run "$@"
    exit
fi
# Live tests mostly wait, so they go side by side, but not beside those that keep the cores busy.
shopt -s extglob
status=0
run --jobs "$(nproc)" "${installing[@]}" "$folder"/tests/*_test tests/!(live|install)/*_test.py || status=1
run --jobs 3 tests/live/*_test.py || status=1
exit $status
