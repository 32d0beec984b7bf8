#!/usr/bin/env bash
# Puts typefaces that no shipped network has seen into DIR. Those in `train` and `test` are traced
# as Arabic handwriting, those in `latin-*` as French handwriting, and those in `print-*` are
# printed. Nothing is tuned on the ones for testing. Needs apt-get and npm.
set -euo pipefail
mkdir -p "${1:?usage: fetch-hands.sh DIR}"/{{,latin-,print-}{train,test},ocr-b}
out=$(realpath "$1")
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
cd "$work"

apt-get download -qq fonts-{arabeyes,dejavu-core,dejavu-extra,farsiweb,freefont-ttf,kacst,kacst-one} \
    fonts-{ocr-b,paktype,urw-base35}
for package in *.deb; do dpkg --extract "$package" debian; done
copy() {
    for name in "${@:2}"; do find debian -type f -name "$name.[ot]tf" -exec cp {} "$out/$1" \;; done
}
copy train Kacst{Book,Farsi,Letter,Office,Pen,Qurn} homa nazli "PakType Tehreer" \
    ae_{AlBattar,AlYarmook,Arab,Granada,Hani,Japan,Nada,Petra,Rehan,Sharjah,Sindbad}
copy test ae_{Cortoba,Dimnah,Furat,Hor,Kayrawan,Khalid,Mashq,Nice,Salem,Tholoth} "PakType "{Ajrak,Naqsh}
copy print-train DejaVuSans{,-Bold,Mono} DejaVuSerif{,Condensed} Kacst{Book,Office,Letter} nazli \
    C059-{Roman,Italic} NimbusSansNarrow-Regular URWGothic-Book
copy print-test Free{Mono,MonoBold,Sans,SansBold,Serif,SerifItalic} KacstOne{,-Bold} ae_AlMohanad \
    "PakType Naskh Basic" P052-Roman URWBookman-Light
copy ocr-b OCRB

train=(alex-brush calligraffitti coming-soon crafty-girls delius edu-qld-beginner fuzzy-bubbles
    homemade-apple itim satisfy)
test=(allura charm edu-tas-beginner gamja-flower just-another-hand mali parisienne schoolbell
    sunshiney yellowtail)
npm install --silent --prefix . --ignore-scripts "${train[@]/#/@fontsource/}" "${test[@]/#/@fontsource/}"
for name in "${train[@]}"; do
    cp "node_modules/@fontsource/$name/files/$name-latin-400-normal.woff" "$out/latin-train"
done
for name in "${test[@]}"; do
    cp "node_modules/@fontsource/$name/files/$name-latin-400-normal.woff" "$out/latin-test"
done
