"""Fits a recipe's members and runs them in numpy. Each kind of member is a `MemberTrainer`."""

from hwr_trainer.classifiers import ClosedSetModel, OneClassModel
from hwr_trainer.members.base import MemberTrainer
from hwr_trainer.members.closed_set import ClosedSetTrainer
from hwr_trainer.members.one_class import OneClassTrainer, SpellingTrainer
from hwr_trainer.recipes import RecipeMember


def trainer_for(member: RecipeMember) -> MemberTrainer:
    """Return the trainer for this member's kind of classifier."""
    if isinstance(member.classifier, ClosedSetModel):
        return ClosedSetTrainer(member)
    if isinstance(member.classifier, OneClassModel):
        return OneClassTrainer(member)
    return SpellingTrainer(member)
