#!/bin/bash
# Measures showlock beside OLA and the bare machine, between two network namespaces. Needs root, 3 GB in
# $TMPDIR and a quiet machine. Usage: tools/bench.sh [--seconds N] [MEASURE...]; --help lists those.
# It prints a table, and draws build/lateness.svg.
set -euo pipefail
# shellcheck source=tools/common.sh
source "$(dirname "$0")/common.sh"

install_packages "${build_packages[@]}" python3 iproute2 ethtool ola pulseaudio sox time
build "$root/build"
exec /usr/bin/python3 -B "$root/tools/bench/main.py" "$@"
