from rapidfuzz.distance import Levenshtein

from hwr_runtime.fields.crossing import crossed


def nearness_to(truth):
    return lambda text: -Levenshtein.distance(text.lower(), truth.lower())


def test_each_reading_mends_the_other():
    merit = nearness_to("12 rue des Lilas à Blida")
    assert (
        crossed("12 rne des Lilas à Blda", "l2 rue des Lilass à Blida", merit)
        == "12 rue des Lilas à Blida"
    )


def test_capitals_and_accents_come_from_the_better_reading():
    assert crossed("bejaxa pxrt", "Béjaïa Porte", nearness_to("béjaïa port")) == "Béjaïa Port"


def test_it_never_leaves_nothing():
    assert crossed("a", "b", lambda text: -len(text)) in ("a", "b")
