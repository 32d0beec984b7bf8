"""Fits a recipe's members and runs them in numpy. Each kind of member is a `MemberTrainer`."""

from collections.abc import Mapping

from hwr_trainer.classifiers import ClosedSetModel, OneClassModel, TextDirection
from hwr_trainer.members.base import MemberTrainer
from hwr_trainer.members.closed_set import ClosedSetTrainer
from hwr_trainer.members.one_class import OneClassTrainer, SpellingTrainer, TextTrainer
from hwr_trainer.recipes import RecipeMember


def trainer_for(member: RecipeMember, files: Mapping[str, bytes] | None = None) -> MemberTrainer:
    """Return the trainer for this member's kind of classifier. Enrolling needs the `files`."""
    if isinstance(member.classifier, ClosedSetModel):
        return ClosedSetTrainer(member)
    if isinstance(member.classifier, OneClassModel):
        return OneClassTrainer(member)
    if isinstance(member.classifier, TextDirection):
        return TextTrainer(member, files or {})
    return SpellingTrainer(member)
