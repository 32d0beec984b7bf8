"""The Muon optimiser (Jordan et al., 2024): momentum with an orthogonalised update.

torch's own Muon takes no convolution kernels, and always computes in bfloat16, which many CPUs
only emulate.
"""

from collections.abc import Iterable

import torch
from torch import Tensor

HAS_BFLOAT16 = getattr(torch.cpu, "_is_avx512_bf16_supported", bool)()
"""Whether the CPU supports bfloat16 natively, which more than doubles the speed of training."""

_MOMENTUM = 0.9
_POLYNOMIAL = (3.4445, -4.775, 2.0315)  # the Newton-Schulz coefficients of Muon's authors
_ITERATIONS = 4


class Muon(torch.optim.Optimizer):
    """Muon for matrices and convolution kernels, with decoupled weight decay."""

    def __init__(self, parameters: Iterable[Tensor], lr: float, weight_decay: float) -> None:
        super().__init__(parameters, {"lr": lr, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self, closure: None = None) -> None:  # type: ignore[override]
        for group in self.param_groups:
            for weight in group["params"]:
                velocity = self.state[weight].setdefault("velocity", torch.zeros_like(weight))
                velocity.mul_(_MOMENTUM).add_(weight.grad)
                update = _orthogonal(weight.grad.add(velocity, alpha=_MOMENTUM).flatten(1))
                weight.mul_(1 - group["lr"] * group["weight_decay"])
                weight.sub_(update.reshape(weight.shape), alpha=group["lr"])


def _orthogonal(matrix: Tensor) -> Tensor:
    """Push the singular values towards 1 by Newton-Schulz iteration."""
    if len(matrix) > matrix.shape[1]:  # the same result, from a smaller product
        return _orthogonal(matrix.T).T
    a, b, c = _POLYNOMIAL
    x = matrix / (matrix.norm() + 1e-12)
    x = x.bfloat16() if HAS_BFLOAT16 else x
    for _ in range(_ITERATIONS):
        gram = x @ x.T
        x = torch.addmm(x, torch.addmm(gram, gram, gram, beta=b, alpha=c), x, beta=a)
    return x
