#!/bin/bash
# Installs what is missing, builds showlock and runs its tests under prove.
# Usage: tools/test.sh [--sanitize | --threads] [TEST...]
# --sanitize runs them under ASan and UBSan, and --threads runs the threaded ones under TSan.
# Tests of multicast need root, to make network namespaces; without it they are skipped.
set -euo pipefail
shopt -s extglob
# shellcheck source=tools/common.sh
source "$(dirname "$0")/common.sh"
cd "$root"

mode=plain
if [[ ${1-} == --sanitize || ${1-} == --threads ]]; then
    mode=${1#--}
    shift
fi
folder=$root/build-$mode
options=(-DSHOWLOCK_TESTS=ON -DSHOWLOCK_WERROR=ON)
# Status 99 cannot be mistaken for one of the program's own.
case $mode in
plain) folder=$root/build ;;
sanitize)
    options+=("-DSHOWLOCK_SANITIZE=address,undefined")
    export ASAN_OPTIONS=exitcode=99 UBSAN_OPTIONS=exitcode=99:print_stacktrace=1
    export LSAN_OPTIONS=suppressions=$root/tests/support/leaks.txt:print_suppressions=0
    ;;
threads)
    # This is also the build that shows that it compiles unoptimised, and without SDL2.
    options+=(-DSHOWLOCK_SANITIZE=thread -DSHOWLOCK_PREVIEW=OFF -DCMAKE_BUILD_TYPE=Debug)
    export TSAN_OPTIONS=exitcode=99:halt_on_error=1:suppressions=$root/tests/support/races.txt
    ;;
esac

node_packages=()
command -v npm >/dev/null || node_packages=(nodejs npm)
install_packages "${build_packages[@]}" libcmocka-dev perl binutils python3-numpy python3-zstandard \
    python3-xlib python3-selenium python3-jsonschema python3-prometheus-client python3-ephem tshark ola \
    pulseaudio pulseaudio-utils iproute2 ethtool procps curl sox lame time xvfb xdotool imagemagick \
    linuxptp ptpd mosquitto mosquitto-clients openssl liblo-tools chromium chromium-driver tzdata dpkg-dev \
    file man-db ffmpeg zstd fonts-droid-fallback "${node_packages[@]}"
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

# The hour's test only repeats, at length, what others take through the sanitizers.
case $mode in
plain)
    busy=(tests/!(live)/*_test.py "$folder"/tests/*_test)
    live=(tests/live/*_test.py)
    ;;
sanitize)
    busy=(tests/!(live|install)/!(hour)_test.py "$folder"/tests/*_test)
    live=(tests/live/!(panel|peers)_test.py)
    ;;
threads)
    busy=("$folder"/tests/base_test)
    live=(tests/live/{serve,control,terminal,aux,group,blackout,projector,continuity,dac}_test.py
        tests/outputs/cues_test.py)
    ;;
esac
# Live tests mostly wait, so they go side by side, but not beside those that keep the cores busy.
status=0
run --jobs "$(nproc)" "${busy[@]}" || status=1
run --jobs 3 "${live[@]}" || status=1
exit $status
