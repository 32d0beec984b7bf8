"""Runs one ONNX graph. No other module imports onnxruntime."""

import os
import time

from hwr_runtime._internal.arrays import Tensors
from hwr_runtime._internal.deadlines import check_time
from hwr_runtime.bundle.external_data import has_external_data
from hwr_runtime.errors import reason

os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")  # read once, on import

import onnxruntime

_TELLING = 4000  # numbers; the time of a smaller input is mostly that of the call


class GraphError(ValueError):
    """A graph does not load or run. The caller adds the file's name."""


class Graph:
    """A loaded ONNX graph. It runs on the calling thread only, and threads may share it."""

    def __init__(self, data: bytes) -> None:
        self._pace = 0.0  # the seconds that a run takes, for each number in its input
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        options.add_session_config_entry("session.load_model_format", "ONNX")
        options.log_severity_level = 4  # failures are raised, and need not be printed too
        try:
            if has_external_data(data):
                raise ValueError("takes its weights from another file; save it as one file")
            self._session = onnxruntime.InferenceSession(data, options, ["CPUExecutionProvider"])
            # Names and notes are decoded only now, and may not be UTF-8.
            self.inputs: list[str] = [entry.name for entry in self._session.get_inputs()]
            self.outputs: list[str] = [entry.name for entry in self._session.get_outputs()]
            self.notes: dict[str, str] = self._session.get_modelmeta().custom_metadata_map
        except Exception as error:  # onnxruntime's errors share no narrower base
            raise GraphError(reason(error)) from error

    def __call__(self, tensors: Tensors) -> Tensors:
        """Run the graph and return its outputs by name. Raises GraphError or OutOfTime.

        Tensors that are not among its inputs are ignored.
        """
        size = sum(tensors[name].size for name in self.inputs if name in tensors)
        check_time(size * self._pace)  # a run cannot be broken off
        start = time.perf_counter()
        try:
            values = self._session.run(self.outputs, {name: tensors[name] for name in self.inputs})
        except Exception as error:
            raise GraphError(reason(error)) from error
        if size >= _TELLING:  # one slow run, as when the machine was busy, must not stop all others
            pace = (time.perf_counter() - start) / size
            self._pace = min(pace, 1.1 * self._pace) if self._pace else pace / 2
        return dict(zip(self.outputs, values, strict=True))
