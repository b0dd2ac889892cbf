import cv2
import numpy as np
import pytest


@pytest.fixture(scope="session")
def projected():
    """Adds dots, as large and as far apart as a D435 shows them, to a grey image."""

    def add(grey, focal_px=425.0, levels=80):
        rng, scale = np.random.default_rng(0), 425 / focal_px
        rows, columns = (round(side * scale) for side in grey.shape)
        y, x = np.mgrid[: rows // 8 + 1, : columns // 9 + 1]
        at = np.stack([8 * y, 9 * (x + y % 2 / 2)]) + rng.normal(0, 0.9, (2, *x.shape))
        peaks = np.zeros((rows, columns), np.float32)
        peaks[at[0].round().astype(int) % rows, at[1].round().astype(int) % columns] = 1
        dots = cv2.resize(cv2.GaussianBlur(peaks, (0, 0), 1.1), grey.shape[::-1])
        return np.clip(grey + levels * dots / np.percentile(dots, 99), 0, 255).astype(np.uint8)

    return add
