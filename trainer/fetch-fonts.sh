#!/usr/bin/env bash
# Puts the fonts of the shipped networks, all under the OFL, into a folder. Needs npm and apt-get.
set -euo pipefail
mkdir -p "${1:?usage: fetch-fonts.sh DIR}"
out=$(realpath "$1")
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
cd "$work"

arabic=(alexandria aref-ruqaa baloo-bhaijaan-2 el-messiri gulzar harmattan katibeh lateef lemonada
    mada marhey markazi-text mirza noto-naskh-arabic noto-nastaliq-urdu playpen-sans-arabic rakkas
    ruwudu scheherazade-new vazirmatn zain)
# Each of these is one person's handwriting, and gives Western digits as well as Latin words.
latin=(annie-use-your-telescope architects-daughter bad-script cedarville-cursive
    covered-by-your-grace dancing-script dawning-of-a-new-day delicious-handrawn gaegu
    give-you-glory gloria-hallelujah gochi-hand handlee indie-flower just-me-again-down-here
    la-belle-aurore licorice liu-jian-mao-cao long-cang loved-by-the-king mansalva marck-script
    mynerve nanum-brush-script nanum-pen-script neucha nothing-you-could-do oooh-baby
    over-the-rainbow patrick-hand reenie-beanie shadows-into-light square-peg sue-ellen-francisco
    swanky-and-moo-moo the-girl-next-door vujahday-script waiting-for-the-sunrise zeyada
    zhi-mang-xing)
npm install --silent --prefix . --ignore-scripts "${arabic[@]/#/@fontsource/}" "${latin[@]/#/@fontsource/}"
for name in "${arabic[@]}"; do
    cp "node_modules/@fontsource/$name/files/$name-arabic-400-normal.woff" "$out"
done
for name in "${latin[@]}"; do
    cp "node_modules/@fontsource/$name/files/$name-latin-400-normal.woff" "$out"
done
# More weights of the faces that are nearest to handwriting.
cp node_modules/@fontsource/aref-ruqaa/files/*-arabic-700-normal.woff "$out"
cp node_modules/@fontsource/{marhey,playpen-sans-arabic}/files/*-arabic-300-normal.woff "$out"

apt-get download -qq fonts-sil-alkalami fonts-ukij-uyghur
for package in *.deb; do dpkg --extract "$package" debian; done
for name in Alkalami-Light UKIJ{Basma,Bom,DiT,Ekran,Kesme,Me,Nsq,Qolyazma,Ru,SlsTom} UKIJQol_{Tez,Tuz,Yantu}; do
    find debian -name "$name.ttf" -exec cp {} "$out" \;
done
