"""The demo's pages. They are synthetic, drawn by the trainer's private code."""

from collections.abc import Iterator

import numpy as np

from hwr_runtime._internal.arrays import Grey
from hwr_trainer.synthesis.pages.layout import scanned
from hwr_trainer.synthesis.pages.specimens import specimen_cheque, specimen_envelope

# By the name of the file: the figures, and each line of the words. Each is another bank's.
CHEQUES = {
    "plain": ("4.720,00", ["أربعة آلاف وسبعمائة وعشرون", "دينار جزائري لا غير"]),
    "altered": ("#95.000#", ["فقط خمسة آلاف دينار"]),
    "eastern": ("١٢٥٨,٧٥", ["ألف ومائتان وثمانية وخمسون دينارا", "وخمسة وسبعون سنتيما"]),
    "french": ("18 350,00", ["Dix-huit mille trois cent", "cinquante dinars"]),
    "typed": ("#2 491,50#", ["DEUX MILLE QUATRE CENT QUATRE-VINGT-ONZE", "DINARS ET 50 CTS"]),
}
# The addressee, and the sender. Blida is a town too, and two communes are called الشريعة.
_ORAN = ["كريم حداد", "حي النصر", "وهران 31000"]
ENVELOPES = {
    "with-sender": (["إلى مدير المكتبة", "شارع الاستقلال", "تلمسان 13000"], _ORAN),
    "wrong-postcode": (["إلى مدير المكتبة", "شارع الاستقلال", "قسنطينة 31000"], []),
    "french": (["Mme Leila Mourad", "12 route de Blida", "23000 Annaba"], _ORAN),
    "shared-name": (["إلى مدير المكتبة", "شارع الاستقلال", "الشريعة 09027"], []),
}


def cheques() -> Iterator[tuple[str, Grey]]:
    for seed, (name, (figures, words)) in enumerate(CHEQUES.items()):
        page = specimen_cheque(figures, words, seed, is_typed=name == "typed")
        yield name, scanned(page, np.random.default_rng(seed))


def envelopes() -> Iterator[tuple[str, Grey]]:
    for seed, (name, (addressee, sender)) in enumerate(ENVELOPES.items()):
        yield name, scanned(specimen_envelope(addressee, sender, seed), np.random.default_rng(seed))
