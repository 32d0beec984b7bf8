"""An envelope with an address, a stamp and a postmark."""

from collections.abc import Sequence

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array, Grey
from hwr_trainer.synthesis.augmentation import smooth_noise
from hwr_trainer.synthesis.pages.layout import base_line, printed, put, within

WIDTH, HEIGHT = 1730, 865


def envelope(
    rng: np.random.Generator, lines: Sequence[Array], town: Array | None, postcode: Array | None
) -> Grey:
    """Address an envelope. The town and the postcode share the last line, or have one each."""
    page = np.full((HEIGHT, WIDTH), rng.integers(195, 248), np.uint8)
    frank(page, rng)
    right, row, pitch = rng.uniform(1250, 1550), rng.uniform(370, 430), rng.uniform(85, 115)
    pen = rng.uniform(0.7, 0.92)
    for line in lines:
        line = within(line, 1100, 120)
        put(page, line, right - rng.uniform(0, 90), row - base_line(line), pen)
        row += pitch
    last = [within(each, 700, 120) for each in (town, postcode) if each is not None]
    is_beside, right = rng.random() < 0.6, right - rng.uniform(0, 200)
    for piece in last[:: rng.choice([1, -1])]:
        put(page, piece, right, row - (base_line(piece) + len(piece) / 2) / 2, pen)
        right -= piece.shape[1] + rng.uniform(35, 160) if is_beside else rng.uniform(0, 80)
        row += 0 if is_beside else pitch
    return page


def frank(page: Grey, rng: np.random.Generator) -> None:
    """Stick a stamp in the top right corner, and cancel it with a town's ring and waves."""
    height, width = int(rng.integers(150, 230)), int(rng.integers(140, 210))
    picture = 150 + 60 * smooth_noise((height, width), rng.uniform(6, 40), rng)[..., 0]
    stamp = picture.clip(0, 255).astype(np.uint8)
    cv2.putText(stamp, "25", (12, height - 14), cv2.FONT_HERSHEY_DUPLEX, 1.3, (0,), 3)
    right, top = page.shape[1] - rng.uniform(40, 110), rng.uniform(30, 70)
    put(page, stamp, right, top)
    mark, radius = np.zeros((260, 760), np.uint8), int(rng.integers(90, 120))
    for each in (radius, radius - 8):
        cv2.circle(mark, (130, 130), each, (255,), 3, cv2.LINE_AA)
    name = within(printed("الجزائر", 28), 140, 60)
    mark[70:, 62:][: len(name), : name.shape[1]] |= name
    cv2.putText(mark, "16000", (75, 170), cv2.FONT_HERSHEY_DUPLEX, 1.1, (255,), 2, cv2.LINE_AA)
    x = np.arange(150 + radius, 760)
    for row in range(70, 200, 30):
        wave = np.column_stack([x, row + 10 * np.sin(x / 22)]).astype(np.int32)
        cv2.polylines(mark, [wave], False, (255,), 3, cv2.LINE_AA)
    put(page, mark, right - rng.uniform(0, 90), top + rng.uniform(-30, 10), rng.uniform(0.45, 0.8))
