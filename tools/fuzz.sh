#!/bin/bash
# Fuzzes the parsers with libFuzzer under ASan and UBSan. Usage: tools/fuzz.sh [SECONDS [GROUP...]]
# Each group gets so many seconds (180). Its corpus, its log and any finding stay in build-fuzz/GROUP.
set -euo pipefail
# shellcheck source=tools/common.sh
source "$(dirname "$0")/common.sh"

seconds=${1-180}
folder=$root/build-fuzz
install_packages "${build_packages[@]}" clang libclang-rt-dev libcmocka-dev python3-numpy \
    python3-zstandard openssl
cmake -S "$root" -B "$folder" -G Ninja -DCMAKE_C_COMPILER=clang -DSHOWLOCK_TESTS=ON \
    -DCMAKE_C_FLAGS=-w -DSHOWLOCK_SANITIZE=fuzzer-no-link,address,undefined >/dev/null
cmake --build "$folder" --target fuzz >/dev/null
PYTHONPATH=$root/tests "$root/tests/fuzz/seeds.py" "$folder/seeds"

groups=("${@:2}")
((${#groups[@]})) || mapfile -t groups < <(ls "$folder/seeds")
export folder seconds
# shellcheck disable=SC2016 # the inner shell expands them
printf '%s\n' "${groups[@]}" | xargs -P "$(nproc)" -n 1 bash -c '
    mkdir -p "$folder/$0/corpus" && cd "$folder/$0" || exit 1
    if GROUP=$0 ../tests/fuzz corpus "../seeds/$0" -max_total_time="$seconds" -timeout=20 &>log; then
        echo "$0: $(tail -1 log)"
    else
        echo "$0: a finding; see $PWD/log"
        exit 1
    fi'
