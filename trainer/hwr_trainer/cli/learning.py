"""The subcommand that learns from a review queue: hwr-train learn."""

import argparse
import json
from dataclasses import asdict

import hwr_trainer
from hwr_runtime.cli import console
from hwr_trainer.cli.arguments import Commands, add_jobs_argument


def register(commands: Commands) -> None:
    learn = commands.add_parser("learn", help="improve a model with what reviewers have decided")
    learn.add_argument("model", metavar="MODEL", help="the model folder to change")
    learn.add_argument("queue", metavar="QUEUE", help="a review queue's folder")
    learn.add_argument("--json", action="store_true", help="print one JSON object")
    add_jobs_argument(learn)
    learn.set_defaults(action=_learn)


def _learn(a: argparse.Namespace) -> int:
    learnt = hwr_trainer.learn(a.model, a.queue, jobs=a.jobs)
    if a.json:
        print(json.dumps(asdict(learnt), ensure_ascii=False))
    elif not learnt.decisions:
        print(f"{a.queue}: has no new decision")
    else:
        added = f"{learnt.samples} samples, {len(learnt.names)} new names"
        print(f"{learnt.decisions} new decisions: {added}")
        for name in learnt.names:
            print(f"  {console.printable(name)}")
        for each in learnt.comparisons:
            how = "recalibrated" if each.subject in learnt.recalibrated else "calibration kept"
            print(f"{each.subject}, {how}; on {each.images} held-back images, weighted:")
            print(f"  before  {each.before}\n  after   {each.after}")
    if learnt.worse:
        console.say(f"{a.model}: not changed, since that would be worse: {learnt.worse}")
    return int(bool(learnt.worse))
