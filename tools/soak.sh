#!/bin/bash
# Gives a service with 8 zones random commands, file copies, reloads and failing sound cards for a time,
# and checks the wire, its memory and its descriptors.
# Usage: tools/soak.sh [MINUTES [SEED]]. Packets go to loopback only.
set -euo pipefail
# shellcheck source=tools/common.sh
source "$(dirname "$0")/common.sh"

install_packages "${build_packages[@]}" libcmocka-dev python3
build "$root/build" -DSHOWLOCK_TESTS=ON
exec /usr/bin/python3 "$root/tools/soak.py" "$root/build/showlock" \
    "$root/build/tests/libalsa_cards.so" "${1-20}" "${2-1}"
