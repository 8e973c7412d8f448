#!/bin/bash
# Gives a service random commands for a time, and checks the wire, its memory and its descriptors.
# Usage: tools/soak.sh [MINUTES [SEED]]. Packets go to loopback only.
set -euo pipefail
# shellcheck source=tools/common.sh
source "$(dirname "$0")/common.sh"

install_packages "${build_packages[@]}" python3
build "$root/build"
exec /usr/bin/python3 "$root/tools/soak.py" "$root/build/showlock" "${1-20}" "${2-1}"
