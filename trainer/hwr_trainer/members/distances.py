"""A stored model's distances, computed in numpy: what its exported graphs must match."""

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.words.stack import member_tensors
from hwr_trainer.extraction import Features
from hwr_trainer.members.closed_set import as_distances, member_logits
from hwr_trainer.store.model import Model, ModelFolder


def all_distances(folder: ModelFolder, model: Model, features: Features) -> Array:
    """(members, images, classes)"""
    tables = []
    for row, member in enumerate(model.recipe.members):
        if member.closed:
            tensors = folder.read_tensors(model.members[member.name])
            inputs = np.array(features[member.source])
            logits = member_logits(member, tensors, inputs, len(model.classes))
            tables.append(as_distances(logits, tensors["sharpness"]))
        else:
            tables.append(one_class_distances(folder, model, row, features))
    return np.array(tables)


def one_class_distances(folder: ModelFolder, model: Model, row: int, features: Features) -> Array:
    """(images, classes) for one member."""
    member = model.recipe.members[row]
    inputs = features[member.source]
    table = np.empty((len(inputs), len(model.classes)), np.float32)
    for index, entry in enumerate(model.classes if inputs else ()):
        tensors = folder.read_tensors(entry.tensors)
        found = member.distances(member_tensors(tensors, member.name), inputs)
        table[:, index] = found * tensors["gain"][row]
    return table


def stored_dm(folder: ModelFolder, model: Model) -> Array:
    """(members, classes)"""
    return np.stack([folder.read_tensors(c.tensors)["dm"] for c in model.classes], axis=1)
