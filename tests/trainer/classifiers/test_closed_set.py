"""Each closed-set classifier against an independent library or by hand, and its graph."""

import numpy as np
import pytest
from hmmlearn.hmm import CategoricalHMM, GaussianHMM
from pytest import approx
from scipy.special import softmax
from scipy.stats import multivariate_normal
from sklearn.decomposition import PCA
from sklearn.ensemble import RandomForestClassifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.preprocessing import minmax_scale
from sklearn.svm import SVC

from hwr_export.graphs.closed_set import convert_closed
from hwr_runtime.bundle.engine import Graph
from hwr_trainer.classifiers import CLASSIFIERS, ClosedSetModel, transforms
from hwr_trainer.classifiers.forest import Forest
from hwr_trainer.classifiers.hmm import ContinuousHmm, DiscreteHmm
from hwr_trainer.classifiers.mqdf import Mqdf
from hwr_trainer.classifiers.neighbours import FuzzyNeighbours, NearestNeighbours
from hwr_trainer.classifiers.svm import OneAgainstAll, OneAgainstOne
from hwr_trainer.members.closed_set import Labelled, as_distances, fit_member, member_logits
from hwr_trainer.recipes import RecipeMember

KERNELS = ["rbf", "linear", "poly", "sigmoid"]
EVERY = [kind() for kind in CLASSIFIERS.values() if issubclass(kind, ClosedSetModel)]
EVERY += [OneAgainstOne(kernel, gamma=0.3) for kernel in KERNELS[1:]]
EVERY += [ContinuousHmm(end="last"), DiscreteHmm(end="last"), ContinuousHmm(30, end="last")]


def blobs(classes=4, each=12, shape=(5,), spread=1.0, seed=0):
    centres = np.random.default_rng(0).normal(0, 2, (classes, *shape))
    truth = np.arange(classes * each) % classes
    noise = np.random.default_rng(seed + 1).normal(0, spread, (len(truth), *shape))
    return (centres[truth] + noise).astype(np.float32), truth


TRAIN, TRUTH = blobs(spread=2)
TEST = blobs(spread=2, seed=1)[0]


def logits(classifier, train=TRAIN, truth=TRUTH, test=TEST):
    return classifier.logits(classifier.learn(train, truth, 0), test)


@pytest.mark.parametrize("classes", [1, 2, 5])
@pytest.mark.parametrize("classifier", EVERY, ids=repr)
def test_it_learns_and_its_graph_gives_the_same_scores(classifier, classes):
    shape = (6, 3) if classifier.reads_frames else (5,)
    (train, truth), (test, expected) = (blobs(classes, 10, shape, 0.5, seed) for seed in (0, 1))
    member = RecipeMember(
        name="a", source="a", classifier=classifier, transforms=(transforms.Standard(),)
    )
    # Class 0 of the lexicon is one that it was not taught.
    tensors = fit_member(member, Labelled(train, truth + 1, np.full(len(truth), -1)), 0)
    tensors["sharpness"] = np.array([0.5], np.float32)
    distances = as_distances(member_logits(member, tensors, test, classes + 1), 0.5)
    assert np.mean(distances.argmin(axis=1) == expected + 1) >= 0.9
    graph = Graph(convert_closed(member, tensors, classes + 1).SerializeToString())
    actual = np.array([graph({"features": each})["distance"] for each in test])
    assert np.exp(-actual) == approx(np.exp(-distances), abs=1e-4)


@pytest.mark.parametrize("classes", [2, 4])
@pytest.mark.parametrize("kernel", KERNELS)
def test_pairwise_decisions_are_scikit_learns_and_the_most_wins_come_first(kernel, classes):
    train, truth = blobs(classes, spread=2)
    machine, gamma = OneAgainstOne(kernel), 1 / train.var(axis=0).sum()
    # The linear kernel has γ in it, which is the same as a change of unit.
    unit = np.sqrt(gamma) if kernel == "linear" else 1
    oracle = SVC(
        C=10, kernel=kernel, gamma=gamma, coef0=machine.coef0, decision_function_shape="ovo"
    )
    expected = oracle.fit(unit * train, truth).decision_function(unit * TEST)
    tensors = machine.learn(train, truth, 0)
    decisions = np.array(list(machine.pairwise_decisions(tensors, TEST)))
    pairs = decisions[:, *np.triu_indices(classes, 1)]
    assert pairs == approx(-expected[:, None] if classes == 2 else expected, abs=0.02)
    wins = (decisions > 0).sum(axis=2)
    first = machine.logits(tensors, TEST).argmax(axis=1)
    assert (wins[np.arange(len(wins)), first] == wins.max(axis=1)).all()


def test_the_grid_search_finds_the_narrow_kernel_that_stripes_need():
    points = np.random.default_rng(0).uniform(0, 6, (150, 1)).astype(np.float32)
    tuned = OneAgainstOne(search=True).tuned(
        points, points[:, 0].astype(int) % 2, np.arange(150) % 5
    )
    assert (tuned.gamma, tuned.search) == (4, False)


def test_one_against_all_is_a_balanced_machine_for_each_class():
    oracle = SVC(C=10, gamma=1 / TRAIN.var(axis=0).sum(), class_weight="balanced")
    expected = oracle.fit(TRAIN, TRUTH == 2).decision_function(TEST)
    assert logits(OneAgainstAll())[:, 2] == approx(expected, abs=0.01)


def test_neighbours_vote_as_scikit_learns_do():
    crisp = KNeighborsClassifier(3).fit(TRAIN, TRUTH)
    fuzzy = KNeighborsClassifier(5, weights=lambda d: d**-2.0).fit(TRAIN, TRUTH)
    for ours, oracle in ((NearestNeighbours(3), crisp), (FuzzyNeighbours(5), fuzzy)):
        assert softmax(logits(ours), axis=1) == approx(oracle.predict_proba(TEST), abs=2e-3)


def test_the_forest_votes_as_scikit_learns_does():
    oracle = RandomForestClassifier(5, random_state=0).fit(TRAIN, TRUTH)
    assert softmax(logits(Forest(5)), axis=1) == approx(oracle.predict_proba(TEST))


def test_mqdf_is_a_gaussian_whose_small_variances_are_one_constant():
    classifier = Mqdf(components=2, minor=0.5)
    own = [TRAIN[index == TRUTH].astype(float) for index in range(4)]
    minor, expected = 0.5 * np.mean([each.var(axis=0) for each in own]), []
    for each in own:
        variances, axes = np.linalg.eigh(np.cov(each.T, bias=True))
        variances[:-2] = minor
        gaussian = multivariate_normal(each.mean(axis=0), axes * variances @ axes.T)
        expected.append(gaussian.logpdf(TEST))
    assert softmax(logits(classifier), axis=1) == approx(softmax(expected, axis=0).T, abs=1e-4)


@pytest.mark.parametrize("classifier", [ContinuousHmm(4), DiscreteHmm(4, symbols=6)], ids=repr)
def test_an_hmms_score_is_hmmlearns_viterbi(classifier):
    train, truth = blobs(2, shape=(7, 3))
    tensors = classifier.learn(train, truth, 0)
    frames = train[0].astype(float)
    if isinstance(classifier, ContinuousHmm):
        oracle = GaussianHMM(4)
        oracle.means_, oracle.covars_ = tensors["means"][1], tensors["variances"][1]
    else:
        oracle = CategoricalHMM(4)
        oracle.emissionprob_ = np.exp(tensors["emitted"][:, 1].T)
        frames = (
            np.square(frames[:, None] - tensors["codebook"]).sum(axis=2).argmin(axis=1)[:, None]
        )
    oracle.startprob_ = np.eye(4)[0]
    moves = np.exp(tensors["moves"][:, 1])
    oracle.transmat_ = sum(np.diag(moves[far, : 4 - far], far) for far in range(3))
    assert classifier.logits(tensors, train[:1])[0, 1] == approx(oracle.decode(frames)[0], rel=1e-4)


@pytest.mark.parametrize(("end", "expected"), [("any", [1 / 4, 1 / 4]), ("last", [1 / 4, 1 / 400])])
def test_a_word_matches_a_class_by_its_start_only_if_the_path_may_end_anywhere(end, expected):
    # Three frames of symbol 0, and every move has probability 1/2. Class 0 emits that symbol in
    # each state. Class 1 does so in its first two, and only once in 100 times in its last.
    tensors = {
        "moves": np.log(np.full((3, 2, 3), 0.5, np.float32)),
        "codebook": np.zeros((1, 1), np.float32),
        "emitted": np.log(np.array([[[1, 1, 1], [1, 1, 0.01]]], np.float32)),
    }
    assert np.exp(DiscreteHmm(3, end=end).logits(tensors, np.zeros((1, 3, 1)))[0]) == approx(
        expected
    )


def test_contrast_weighs_by_eq_1_and_2():
    # The means are 1/4 and 3/4, so the contrasts are 3/5 and 1/7.
    vectors = np.array([[0, 0], [0, 1], [0, 1], [1, 1]], np.float32)
    fitted = transforms.fit_transforms([transforms.Contrast()], vectors)
    assert transforms.transformed(fitted, vectors)[-1] == approx([1, 5 / 21])


def test_a_chain_of_transforms_is_scikit_learns():
    fitted = transforms.fit_transforms([transforms.MinMax(), transforms.Projection(2)], TRAIN)
    expected = PCA(2).fit_transform(minmax_scale(TRAIN))
    assert np.abs(transforms.transformed(fitted, TRAIN)) == approx(np.abs(expected), abs=1e-4)


def test_the_style_stage_sends_an_image_to_its_styles_expert():
    # The two styles draw the two classes the other way round, which no line can part.
    styles, truth = np.arange(40) // 20, np.arange(40) % 2
    points = np.column_stack([5 * styles, styles ^ truth]) + blobs(1, 40, (2,), 0.05)[0]
    points, linear = points.astype(np.float32), OneAgainstOne("linear", cost=100)
    plain, staged = (
        RecipeMember(name="a", source="a", classifier=linear, style=style)
        for style in (None, linear)
    )
    data = Labelled(points, truth, styles)
    alone = member_logits(plain, fit_member(plain, data, 0), points, 2)
    assert np.mean(alone.argmax(axis=1) == truth) <= 0.75
    tensors = fit_member(staged, data, 0) | {"sharpness": np.ones(1, np.float32)}
    graph = Graph(convert_closed(staged, tensors, 2).SerializeToString())
    assert [graph({"features": each})["distance"].argmin() for each in points] == truth.tolist()
