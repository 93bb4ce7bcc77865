"""Plain floating-point versions of the default search's kernels."""

import numpy as np


def recurrence_plot(a, b, dimension=10, delay=1, kappa=0.1):
    def states(frames):
        count = len(frames) - (dimension - 1) * delay
        return np.hstack([frames[k * delay : k * delay + count] for k in range(dimension)])

    distances = np.linalg.norm(states(a)[:, None] - states(b), axis=2)
    rows, columns = distances.shape
    row_limits = np.sort(distances, axis=1)[:, max(1, int(kappa * columns + 0.5)) - 1]
    column_limits = np.sort(distances, axis=0)[max(1, int(kappa * rows + 0.5)) - 1]
    return (distances <= row_limits[:, None]) & (distances <= column_limits)


def qmax(plot, onset=5.0, extension=0.5):
    plot = np.pad(plot, ((2, 0), (2, 0)))
    scores = np.zeros(plot.shape)
    for i in range(2, plot.shape[0]):
        for j in range(2, plot.shape[1]):
            before = [(i - 1, j - 1), (i - 2, j - 1), (i - 1, j - 2)]
            if plot[i, j]:
                scores[i, j] = max(scores[cell] for cell in before) + 1
            else:
                gaps = [scores[cell] - (onset if plot[cell] else extension) for cell in before]
                scores[i, j] = max(0, *gaps)
    return scores.max()


def best_path_score(gains, bend):
    """Smith-Waterman in which every step takes the gain of the cell that it reaches."""
    scores = np.zeros((gains.shape[0] + 2, gains.shape[1] + 2))
    for i, j in np.ndindex(gains.shape):
        step = max(scores[i + 1, j + 1], scores[i, j + 1] - bend, scores[i + 1, j] - bend)
        scores[i + 2, j + 2] = max(0, step + gains[i, j])
    return scores.max()


def above_the_ordinary(similarities):
    rows = similarities.mean(axis=1) + similarities.std(axis=1)
    columns = similarities.mean(axis=0) + similarities.std(axis=0)
    return similarities - (rows[:, None] + columns) / 2


def convolve(x, layer, stride):
    width = (len(layer) - 1) // x.shape[2]
    padded = np.pad(x, ((width // 2, width // 2), (0, 0), (0, 0)))
    keys = range(x.shape[1])
    return np.array(
        [
            [padded[t : t + width, key].ravel() @ layer[:-1] + layer[-1] for key in keys]
            for t in range(0, len(x), stride)
        ]
    )
