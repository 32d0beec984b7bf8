"""Confidence, rejection and calibration. All images here are synthetic."""

import shutil
from dataclasses import replace

import cv2
import numpy as np
import pytest
from pytest import approx
from sklearn.linear_model import LogisticRegression

from bundles import parts_of
from hwr_export import export
from hwr_runtime import Recognizer
from hwr_runtime.words.confidence import Confidence
from hwr_runtime.words.judge import Judge
from hwr_trainer import DataError, Sample, Word, add, calibrate, evaluate, fit
from hwr_trainer.calibration.aim import Aim, trials_needed
from hwr_trainer.calibration.fitting import (
    calibrated,
    choose_threshold,
    fit_logistic,
)
from hwr_trainer.calibration.outcomes import (
    Outcomes,
    ScoredTrials,
    independent_outcomes,
    outcomes_of,
)
from hwr_trainer.evaluation.statistics import calibration_error
from hwr_trainer.parallel.workers import seeded
from hwr_trainer.store.model import ModelFolder
from hwr_trainer.synthesis import Synthesiser
from hwr_trainer.synthesis.illegible import crossed_out
from hwr_trainer.synthesis.pen import put_on_paper
from hwr_trainer.validation.trials import Trials

pytestmark = pytest.mark.slow

TOWNS = ["تونس", "صفاقس", "القيروان", "بنزرت", "المهدية", "جندوبة"]
OTHERS = ["دمشق", "الرباط", "بغداد", "الخرطوم", "مسقط"]


def written(words, hands):
    write = Synthesiser().write
    return [
        Sample(write(word, seeded("test", word, hand)), word) for word in words for hand in hands
    ]


def loaded(model):
    export(model, model.parent / "out.hwr")
    return Recognizer.load(model.parent / "out.hwr")


def share_accepted(recognizer, images, allowed=None):
    return np.mean([result.accepted for result in recognizer.recognize_batch(images, 1, allowed)])


@pytest.fixture(scope="module")
def shared_towns(tmp_path_factory):
    folder = tmp_path_factory.mktemp("towns") / "model"
    fit(folder, lexicon=TOWNS, jobs=1)
    return folder


@pytest.fixture
def towns(shared_towns, tmp_path):
    return shutil.copytree(shared_towns, tmp_path / "model")


@pytest.fixture(scope="module")
def reader(shared_towns):
    return loaded(shared_towns)


def test_confidence_features_by_hand():
    scores = np.exp([-1.0, -2, -9])
    features = Confidence(background=np.exp(-4)).features(
        scores, 0, np.array([0.5, np.nan]), 1.3, samples=3
    )
    # The rivals are -2, and the background three times.
    assert features == approx([1, -1, 1, 2.5, 0.25, 0.3, 0.5, 0])


def test_the_threshold_is_the_lowest_that_meets_the_rate_with_one_error_to_spare():
    confidence, right = np.linspace(1, 0.61, 40), np.arange(40) < 30
    # With 30 right and 2 wrong, one more error makes 3 of 33. A third would make 4 of 34.
    assert choose_threshold(confidence, right, np.ones(40), 0.1) == approx(confidence[31])
    assert choose_threshold(confidence, right, np.ones(40), 0.01) is None


def test_299_answers_without_error_show_one_percent():
    assert trials_needed(0.01) == 299
    assert 0.99**299 < 0.05 < 0.99**298


def test_the_logistic_fit_is_scikit_learns_when_its_prior_is_weak_and_the_priors_when_strong():
    rng = np.random.default_rng(0)
    features = np.column_stack([np.ones(500), rng.normal(3, (1, 4), (500, 2))])
    right, weight = rng.logistic(size=500) < features @ (-2, 1, -0.3), rng.uniform(0.2, 1, 500)
    outcomes, prior = Outcomes(features, right, 1, weight, None, None, None), np.array([1.0, 2, 3])
    oracle = LogisticRegression(C=1e9, tol=1e-8).fit(features[:, 1:], right, weight)
    expected = [*oracle.intercept_, *oracle.coef_[0]]
    assert fit_logistic(outcomes, prior, 1e-6, np.zeros(3)) == approx(expected, abs=1e-3)
    assert fit_logistic(outcomes, prior, 1e9, np.zeros(3)) == approx(prior, abs=1e-3)
    assert fit_logistic(outcomes, prior, 1e-6, np.array([0, 1, 1]))[2] == approx(0, abs=1e-9)


def test_calibration_error_by_hand():
    # One bin has confidence 0.95 and accuracy 0.5, the other 0.1 and 0.
    assert calibration_error([0.9, 1, 0.1, 0.1], [True, False, False, False]) == approx(0.275)


def test_known_words_are_accepted_and_others_rejected(reader):
    assert share_accepted(reader, [s.image for s in written(TOWNS, range(8))]) > 0.9
    assert share_accepted(reader, [s.image for s in written(OTHERS, range(8))]) < 0.1


def test_allowing_one_label_does_not_make_it_certain(reader):
    wrong = [s.image for s in written([*TOWNS[1:], *OTHERS], range(4))]
    assert share_accepted(reader, wrong, allowed=["تونس"]) == 0
    for sample in written(["تونس"], range(4)):
        narrowed = reader.recognize(sample.image, allowed=["تونس"])
        assert narrowed.confidence == reader.recognize(sample.image).confidence


@pytest.mark.parametrize("hands", [0, 24])
def test_a_lexicon_of_one_word_rejects_others(tmp_path, hands):
    fit(tmp_path / "model", written(["تونس"], range(50, 50 + hands)), lexicon=["تونس"], jobs=1)
    recognizer = loaded(tmp_path / "model")
    assert share_accepted(recognizer, [s.image for s in written(["تونس"], range(10))]) >= 0.8
    assert share_accepted(recognizer, [s.image for s in written(OTHERS, range(6))]) < 0.05


def test_adding_a_near_twin_lowers_the_confidence(towns, reader):
    add(towns, lexicon=["يونس"], jobs=1)
    images = [s.image for s in written(["تونس"], range(10))]
    before, after = (
        [r.confidence for r in each.recognize_batch(images)] for each in (reader, loaded(towns))
    )
    assert np.mean(after) < np.mean(before)


def test_crossed_out_words_are_rejected(reader):
    images = []
    for sample in written(TOWNS, range(5)):
        (h, w), image = sample.image.shape, np.pad(sample.image, 20, constant_values=255)
        cv2.line(image, (20, 25), (w + 20, h + 15), 0, 2)
        images.append(cv2.line(image, (20, h + 15), (w + 20, 25), 0, 2))
    assert share_accepted(reader, images) < 0.05


def test_blank_fields_and_noise_are_rejected(reader):
    rng = np.random.default_rng(0)
    images = [np.full((60, 200), 255, np.uint8), rng.integers(0, 256, (60, 200), np.uint8)]
    images += [rng.random((60, 200)) > share for share in (0.0002, 0.001, 0.01, 0.1, 0.5)]
    assert share_accepted(reader, images) == 0


def test_calibrating_changes_the_spec_alone_and_meets_its_rate_on_other_images(towns):
    loaded(towns)
    before = parts_of(towns.parent / "out.hwr")
    calibrate(
        towns, written(TOWNS, range(100, 112)) + written(OTHERS, [100]), max_error=0.05, jobs=1
    )
    assert loaded(towns).recognize(written(TOWNS, [0])[0].image).calibration == "scans"
    after = parts_of(towns.parent / "out.hwr")
    assert {name for name in after if after[name] != before[name]} == {
        "manifest.json",
        "fusion.json",
    }
    evaluation = evaluate(towns.parent / "out.hwr", written(TOWNS + OTHERS, range(8)))
    assert evaluation.accepted > 0.9
    assert evaluation.accepted_wrong <= 0.05
    assert evaluation.unknown_rejected > 0.8


def test_calibrate_says_when_the_scans_are_too_few(towns, caplog):
    with pytest.raises(DataError, match=r"6 new scans .* too few .* 1 % takes 299"):
        calibrate(towns, written(TOWNS, [0]), jobs=1)
    calibrate(towns, written(TOWNS, range(5)), max_error=0.001, jobs=1)
    assert "30 scans are too few to show an error rate of 0.1 %, which takes 2995" in caplog.text
    assert ModelFolder(towns).load().recipe.confidence.spelling.threshold == 0.999


def test_fit_calibrates_out_of_fold_and_calibrate_refuses_its_training_scans(tmp_path):
    data = written(TOWNS[:3], range(8))
    fit(tmp_path / "model", data, lexicon=TOWNS[3:4], jobs=1)
    results = loaded(tmp_path / "model").recognize_batch(
        [s.image for s in written(TOWNS[2:4], [50])]
    )
    assert [result.calibration for result in results] == ["out-of-fold", "generic"]
    with pytest.raises(DataError, match="0 new scans"):
        calibrate(tmp_path / "model", data, jobs=1)


def test_errors_that_land_on_a_kind_of_class_do_not_calibrate_it(shared_towns):
    model = ModelFolder(shared_towns).load()
    first, second, *_ = (each.entry() for each in model.classes)
    classes = [replace(first, enrolled="both", samples=30), second]
    distances = np.random.default_rng(0).uniform(0.2, 0.6, (len(model.recipe.members), 400, 2))
    trials = Trials.of_all_classes(distances, distances.mean(axis=1), np.zeros(400, int))
    judge = Judge(model.recipe, classes, trials.dm, np.zeros(2))
    scored = ScoredTrials(trials, trials.scores(model.recipe), simulates_unknown=True)
    for basis in ("out-of-fold", "scans"):
        confidence = calibrated(judge, scored, basis, Aim())
        assert confidence.spelling == model.recipe.confidence.spelling


@pytest.mark.parametrize(("stated", "share"), [(None, 0.15), (0, 0), (0.4, 0.4)])
def test_unknown_words_count_for_their_stated_share(shared_towns, stated, share):
    model = ModelFolder(shared_towns).load()
    distances = np.random.default_rng(0).uniform(0.2, 0.6, (len(model.recipe.members), 1000, 6))
    trials = Trials.of_all_classes(distances, distances.mean(axis=1), np.zeros(1000, int))
    judge = Judge(model.recipe, [each.entry() for each in model.classes], trials.dm, np.zeros(6))
    scored = ScoredTrials(trials, trials.scores(model.recipe), simulates_unknown=True)
    weighed = outcomes_of(judge, scored, stated_share=stated)
    assert np.average(~weighed.inside, weights=weighed.weight) == approx(share)
    drawn = independent_outcomes(judge, scored, stated)
    assert (len(drawn.inside), np.mean(~drawn.inside)) == (1000, approx(share, abs=0.04))


def test_fit_calibrates_for_a_stated_share_of_unknown_words(tmp_path):
    twins, confidences = ["حسن", "حسين", "حسني"], []
    for share in (0.02, 0.6):
        settings = {"design.unknown_share": share, "augmentation.copies": 1}
        fit(tmp_path / "model", written(twins, range(20)), settings=settings, jobs=1)
        pages = [each.image for each in written(twins, range(30, 34))]
        results = loaded(tmp_path / "model").recognize_batch(pages)
        confidences.append(np.mean([result.confidence for result in results]))
    assert confidences[0] > confidences[1] + 0.03


def test_a_bound_is_shown_for_the_kinds_of_class_that_were_read_or_nothing_changes(towns):
    scans, before = written(TOWNS, range(100, 116)), (towns / "model.json").read_bytes()
    with pytest.raises(DataError, match=r"cannot show an error rate of 1 % at 95 % confidence"):
        calibrate(towns, scans, assurance=0.95, jobs=1)
    assert (towns / "model.json").read_bytes() == before
    generic = ModelFolder(towns).load().recipe.confidence
    calibrate(towns, scans, max_error=0.1, assurance=0.9, unknown_share=0.05, jobs=1)
    found = ModelFolder(towns).load().recipe.confidence
    assert found.spelling.basis == "scans"
    assert found.samples == generic.samples
    assert found.spelling.threshold < generic.samples.threshold
    assert share_accepted(loaded(towns), [s.image for s in written(TOWNS, range(5))]) > 0.8


def test_a_scan_labelled_with_a_spelling_belongs_to_its_word(towns):
    add(towns, written(["قابس"], [1]), lexicon=[Word("6000", spellings=("قابس",))], jobs=1)
    assert "قابس" not in loaded(towns).labels
    evaluation = evaluate(towns.parent / "out.hwr", written(["قابس"], range(3)))
    assert (evaluation.unknown, evaluation.top[1]) == (0, 1)


def test_a_set_of_other_words_alone_measures_rejection(shared_towns, reader):
    evaluation = evaluate(shared_towns.parent / "out.hwr", written(OTHERS, [0]))
    assert (evaluation.top, evaluation.accepted, evaluation.unknown) == ({}, None, 5)


def test_a_class_that_looks_crossed_out_is_still_accepted(towns):
    def struck(hand):
        rng = seeded(hand)
        return put_on_paper(
            crossed_out(Synthesiser().draw("ملغى", seeded(hand % 2)), seeded(3)), rng
        )

    add(towns, [Sample(struck(hand), "void") for hand in range(12)], jobs=1)
    assert share_accepted(loaded(towns), [struck(hand) for hand in range(20, 30)]) >= 0.7
