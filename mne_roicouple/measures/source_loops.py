"""The compiled loop over pairs of sources."""

import numpy as np

from .._utils.compiled import compiled


@compiled
def mean_spectral_norm(blocks: np.ndarray) -> float:
    """Average the largest singular value of blocks, shape (n_rows, 3, n_columns, 3).

    Its square is the largest root of a cubic, which has a trigonometric closed form.
    """
    total = 0.0
    for i in range(blocks.shape[0]):
        for j in range(blocks.shape[2]):
            xx = yy = zz = xy = xz = yz = 0.0
            for k in range(3):
                x, y, z = blocks[i, k, j, 0], blocks[i, k, j, 1], blocks[i, k, j, 2]
                xx, yy, zz = xx + x * x, yy + y * y, zz + z * z
                xy, xz, yz = xy + x * y, xz + x * z, yz + y * z
            root = (xx + yy + zz) / 3
            xx, yy, zz = xx - root, yy - root, zz - root
            squares = xx * xx + yy * yy + zz * zz + 2 * (xy * xy + xz * xz + yz * yz)
            spread = np.sqrt(squares / 6)
            if spread > 1e-60:
                det = xx * yy * zz + 2 * xy * xz * yz
                det -= xx * yz * yz + yy * xz * xz + zz * xy * xy
                cosine = min(1.0, max(-1.0, det / (2 * spread**3)))
                root += 2 * spread * np.cos(np.arccos(cosine) / 3)
            total += np.sqrt(root)
    return total / (blocks.shape[0] * blocks.shape[2])
