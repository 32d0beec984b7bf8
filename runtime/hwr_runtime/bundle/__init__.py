"""The `.hwr` file: its manifest, its zip, its tensors and its ONNX graphs.

Nothing here knows what the parts mean; `words` does.
"""
