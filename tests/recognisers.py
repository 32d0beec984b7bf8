"""A tiny CTC recogniser of someone else's, as an ONNX graph. It reads upright bars by their shade:
black is the digit 7, grey is 1, and paper is the blank."""

import numpy as np
import onnx
from onnx import helper, numpy_helper

DESCRIPTION = 'height = 16\nsymbols = "17"\nmargin = 0.25\n'


def bars(text):
    """Draw a number of 1s and 7s for it."""
    page = np.full((32, 32 * len(text) - 16), 255, np.uint8)
    for place, digit in enumerate(text):
        page[:, 32 * place : 32 * place + 16] = {"1": 128, "7": 0}[digit]
    return np.pad(page, ((0, 0), (40, 40)), constant_values=255)


def graph(axes="NCHW", channels=1, white=1.0, blank_last=False, softmax=False, mirrored=False):
    """Return the file's bytes. Its logits are minus the squared distances to the three shades."""
    shades = white * np.array([0.5, 0, 1] if blank_last else [1, 0.5, 0], np.float32)
    shape = [1, channels, 16, "w"] if axes == "NCHW" else [1, 16, "w", channels]
    order = [3, 0, 1, 2] if axes == "NCHW" else [2, 0, 3, 1]
    constants = {
        "shades": shades,
        "sharp": np.float32(-100 / white**2),
        "starts": [-1 if mirrored else 0, 0, 8],
        "ends": [-(10**6) if mirrored else 10**6, 1, 9],
        "axes": [0, 2, 3],
        "steps": [-4 if mirrored else 4, 1, 1],
        "flat": [-1, 1, 1],
    }
    nodes = [
        helper.make_node("Transpose", ["pixels"], ["columns"], perm=order),
        helper.make_node("Slice", ["columns", "starts", "ends", "axes", "steps"], ["row"]),
        helper.make_node("Reshape", ["row", "flat"], ["shade"]),
        helper.make_node("Sub", ["shade", "shades"], ["off"]),
        helper.make_node("Mul", ["off", "off"], ["squared"]),
        helper.make_node("Mul", ["squared", "sharp"], ["logits"]),
        helper.make_node("Softmax" if softmax else "Identity", ["logits"], ["symbols"]),
    ]
    tensors = [numpy_helper.from_array(np.array(x), name) for name, x in constants.items()]
    ends = [("pixels", shape), ("symbols", ["t", 1, 3])]
    takes, gives = ([helper.make_tensor_value_info(x, onnx.TensorProto.FLOAT, y)] for x, y in ends)
    model = helper.make_model(
        helper.make_graph(nodes, "bars", takes, gives, tensors),
        ir_version=8,
        opset_imports=[helper.make_opsetid("", 18)],
    )
    return model.SerializeToString()
