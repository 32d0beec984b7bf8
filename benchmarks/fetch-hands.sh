#!/usr/bin/env bash
# Puts typefaces that no shipped network has seen into DIR/train and DIR/test. Needs apt-get.
set -euo pipefail
mkdir -p "${1:?usage: fetch-hands.sh DIR}"/{train,test}
out=$(realpath "$1")
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
cd "$work"

apt-get download -qq fonts-arabeyes fonts-farsiweb fonts-kacst fonts-paktype
for package in *.deb; do dpkg --extract "$package" debian; done
for name in Kacst{Book,Farsi,Letter,Office,Pen,Qurn} homa nazli "PakType Tehreer" \
    ae_{AlBattar,AlYarmook,Arab,Granada,Hani,Japan,Nada,Petra,Rehan,Sharjah,Sindbad}; do
    find debian -name "$name.ttf" -exec cp {} "$out/train" \;
done
for name in ae_{Cortoba,Dimnah,Furat,Hor,Kayrawan,Khalid,Mashq,Nice,Salem,Tholoth} "PakType "{Ajrak,Naqsh}; do
    find debian -name "$name.ttf" -exec cp {} "$out/test" \;
done
