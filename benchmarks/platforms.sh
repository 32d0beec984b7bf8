#!/usr/bin/env bash
# Compares a bundle's answers here with those on the oldest libraries that pyproject.toml allows,
# and on emulated 64-bit ARM. For Debian on x86-64, with qemu-user-static and Python 3.11.
#
#   benchmarks/platforms.sh BUNDLE.hwr IMAGE|FOLDER...
set -euo pipefail
source=$(cd "$(dirname "$0")/.." && pwd)
work="${WORK:-$source/build/platforms}"
mkdir -p "$work"
needs=$(python3 -c 'import sys, tomllib
print(*tomllib.load(open(sys.argv[1], "rb"))["project"]["dependencies"])' "$source/pyproject.toml")
install="python3 -m pip install --quiet --only-binary :all: --target"
code="$source/runtime:$source/devices"
recognize=(-S -c 'import pathlib, sys
from hwr_devices.probing import run_probes
from hwr_runtime.bundle import open_bundle
from hwr_runtime.cli import main
with open_bundle(pathlib.Path(sys.argv[1])) as bundle:
    run_probes(bundle)
sys.exit(main())' "$@" --json)

[ -d "$work/newest" ] || $install "$work/newest" $needs
[ -d "$work/oldest" ] || $install "$work/oldest" ${needs//>=/==}
[ -d "$work/arm" ] || $install "$work/arm" --python-version 3.11 \
    --platform=manylinux{2014,_2_27,_2_28}_aarch64 $needs
if [ ! -d "$work/root" ]; then # Python for arm64, unpacked without touching the system's packages
    mkdir -p "$work"/apt/{lists,archives}/partial
    touch "$work/apt/status"
    apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64
        -o "Dir::State=$work/apt" -o "Dir::State::status=$work/apt/status" -o "Dir::Cache=$work/apt")
    "${apt[@]}" update
    "${apt[@]}" install --download-only --no-install-recommends --yes python3.11 libstdc++6
    for package in "$work"/apt/archives/*.deb; do dpkg --extract "$package" "$work/root"; done
fi
# qemu would show onnxruntime the host's own processors, on which it crashes.
mkdir -p "$work/root/proc"
for core in $(seq 0 $(($(nproc --all) - 1))); do
    printf 'processor\t: %s\nFeatures\t: fp asimd\nCPU implementer\t: 0x41\n' "$core"
    printf 'CPU architecture: 8\nCPU variant\t: 0x0\nCPU part\t: 0xd08\nCPU revision\t: 3\n\n'
done > "$work/root/proc/cpuinfo"

for name in newest oldest; do
    PYTHONPATH="$code:$work/$name" python3 "${recognize[@]}" > "$work/$name.json"
done
PYTHONPATH="$code:$work/arm" qemu-aarch64-static -cpu cortex-a72 -L "$work/root" \
    "$work/root/usr/bin/python3.11" "${recognize[@]}" > "$work/arm.json"

python3 - "$work" <<'END'
import json, pathlib, sys

work = pathlib.Path(sys.argv[1])
def answers(name):
    return [json.loads(line) for line in (work / f"{name}.json").read_bytes().splitlines()]
for name in ("oldest", "arm"):
    pairs = list(zip(answers("newest"), answers(name), strict=True))
    same = [sum(a[key] == b[key] for a, b in pairs) for key in ("label", "accepted")]
    gap = max(abs(a["confidence"] - b["confidence"]) for a, b in pairs)
    versions = [p.stem for lib in ("numpy", "onnxruntime") for p in (work / name).glob(f"{lib}-*")]
    print(f"{name} ({', '.join(versions)}): of {len(pairs)} images, {same[0]} have the same label "
          f"and {same[1]} the same verdict; confidence differs by at most {gap:.5f}")
END
