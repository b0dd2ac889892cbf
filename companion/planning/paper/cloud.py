"""Depth to voxels, as the paper's planner takes them."""

import numpy as np

from companion.base.arrays import Floats, Singles

VOXEL_M = 0.125


def voxel_cloud(points: Floats) -> Singles:
    """The centroid of the points in each voxel, as rows of x, y and z."""
    if not len(points):
        return np.empty((3, 0), np.float32)
    cells = np.floor((points - points.min(axis=0)) / VOXEL_M).astype(np.int64)
    _, voxel, counts = np.unique(cells @ (1 << 20, 1 << 10, 1), False, True, True)
    return np.array([np.bincount(voxel, axis) / counts for axis in points.T], np.float32)
