"""Measures and describes the readings of whole lines of text."""

from collections import Counter
from collections.abc import Sequence

from rapidfuzz.distance import Levenshtein

from hwr_trainer.datasets.transcriptions import arabic_letters, edit_counts
from hwr_trainer.evaluation.answers import Answer
from hwr_trainer.evaluation.report.content import Gallery, Section, Table, percent
from hwr_trainer.evaluation.sections import mistake_of, rejection_sections, share_cells, unreadable

_EDITS, _WORST = 15, 20  # rows that are shown


def error_rates(answers: Sequence[Answer]) -> tuple[float | None, float]:
    """Return the letter error and the word error of all the lines together.

    There is no letter error if the transcriptions have no Arabic letter.
    """
    counts = [edit_counts(each.result.label, each.sample.label) for each in answers]
    letters = sum(c.letters for c in counts)
    return (
        sum(c.letter_errors for c in counts) / letters if letters else None,
        sum(c.word_errors for c in counts) / max(sum(c.words for c in counts), 1),
    )


def describe_lines(answers: Sequence[Answer]) -> list[Section]:
    """Return the sections on error rates, rejection, the commonest edits and the worst lines."""
    letters, words = ("" if rate is None else percent(rate) for rate in error_rates(answers))
    accepted = [answer for answer in answers if answer.result.accepted]
    accuracy = Table(
        "Accuracy",
        "Errors are insertions, deletions and substitutions. Letters are the Arabic ones, without "
        "spaces. Punctuation, hamza and the dots of a final yeh or teh marbuta are not compared.",
        ["Measure", "%", "95 % interval", "Lines"],
        [
            ["Letter error", letters, "", ""],
            ["Word error", words, "", ""],
            ["Whole line right", *share_cells([answer.right for answer in answers])],
            ["Accepted", *share_cells([answer.result.accepted for answer in answers])],
            ["Wrong, of those accepted", *share_cells([not each.right for each in accepted])],
        ],
    )
    wrong = [answer for answer in answers if not answer.right and answer.result.label]
    mistakes = [_commonest_edits(wrong), _worst(wrong)] if wrong else []
    return [accuracy, *rejection_sections(answers), *mistakes, *unreadable(answers)]


def _commonest_edits(wrong: Sequence[Answer]) -> Section:
    edits: Counter[tuple[str, str]] = Counter()
    for answer in wrong:
        truth, read = map(arabic_letters, (answer.sample.label, answer.result.label or ""))
        for edit in Levenshtein.editops(truth, read):
            written = "–" if edit.tag == "insert" else truth[edit.src_pos]
            edits[written, "–" if edit.tag == "delete" else read[edit.dest_pos]] += 1
    rows = [[*pair, str(count)] for pair, count in edits.most_common(_EDITS)]
    note = "A dash stands for a letter that was dropped or added."
    return Table("Commonest errors", note, ["Written", "Read as", "Times"], rows)


def _worst(wrong: Sequence[Answer]) -> Section:
    def order(answer: Answer) -> tuple[bool, float]:
        return not answer.result.accepted, -(error_rates([answer])[0] or 0)

    worst = sorted(wrong, key=order)[:_WORST]
    note = f"{len(worst)} of {len(wrong)}: any that were accepted, then those with most errors."
    return Gallery("Worst lines", note, [mistake_of(each, (), 1200) for each in worst], wide=True)
