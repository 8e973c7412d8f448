#!/bin/bash
# Installs what is missing, builds showlock and plays its 20 s demo. Packets go to loopback only.
# Further arguments are passed to `showlock demo`.
set -euo pipefail
# shellcheck source=tools/common.sh
source "$(dirname "$0")/common.sh"

install_packages "${build_packages[@]}"
build "$root/build"
cd "$root"

# The lasers stay disarmed: a simulator or a bridge may be listening on this machine.
echo "Sending sACN, IDN (dark), OTP and AVTP to 127.0.0.1, and serving aux data there" >&2
build/showlock demo --here --png build/demo.png --out sacn:to=127.0.0.1 \
    --out idn:to=127.0.0.1,watch=off \
    --out otp:to=127.0.0.1 --out avtp:to=127.0.0.1 --out aux:listen=127.0.0.1:8430 "$@"
