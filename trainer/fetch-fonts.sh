#!/usr/bin/env bash
# Puts the fonts of the shipped networks, all under the OFL, into DIR/hands, which are traced as
# handwriting, and DIR/print. Needs npm and apt-get.
set -euo pipefail
mkdir -p "${1:?usage: fetch-fonts.sh DIR}"/{hands,print}
out=$(realpath "$1/hands")
print=$(realpath "$1/print")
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
    zhi-mang-xing beth-ellen borel caveat-brush damion edu-nsw-act-foundation
    edu-sa-beginner grape-nuts hurricane kristi league-script meddon meow-script ms-madi
    mr-dafoe nerko-one pangolin qwigley sacramento sassy-frass sedgwick-ave shantell-sans short-stack
    sriracha vibur whisper yomogi)
# Models of school handwriting, by country.
latin+=(playwrite-{fr-moderne,fr-trad,be-wal,ca,de-sas,es,it-moderna,us-modern,us-trad})
faces=(arimo carlito courier-prime cousine eb-garamond lato libre-baskerville open-sans oswald
    roboto-condensed share-tech-mono source-code-pro tinos)
arabic_faces=(amiri cairo lateef noto-kufi-arabic noto-naskh-arabic scheherazade-new tajawal)
names=("${arabic[@]}" "${latin[@]}" "${faces[@]}" "${arabic_faces[@]}")
npm install --silent --prefix . --ignore-scripts "${names[@]/#/@fontsource/}"
for name in "${faces[@]}"; do
    cp "node_modules/@fontsource/$name/files/$name"-latin-[47]00-normal.woff "$print"
done
cp node_modules/@fontsource/{arimo,tinos}/files/*-latin-400-italic.woff "$print"
for name in "${arabic_faces[@]}"; do
    cp "node_modules/@fontsource/$name/files/$name"-arabic-[47]00-normal.woff "$print"
done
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
