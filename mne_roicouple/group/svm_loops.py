"""Cross-validated accuracy of a linear support vector machine, by an active set.

The dual is written in signed weights a, which sum to 0 and lie in [0, C] for the label
+1 and in [-C, 0] for -1. With the residuals e = y - K a - b, the optimum has e <= 0 at
a lower bound, e >= 0 at an upper one, and e = 0 between them, on the margin. Changing
one weight while the margin holds is a linear path up to the next change of the margin
set (Cauwenberghs and Poggio, 2001). Such paths build the solution, and lead from it to
the exact solution without each subject in a few steps.
"""

import numpy as np

from .._utils.compiled import compiled

_TINY = 1e-9  # rates, residuals and pivots below this are rounding errors
_GOLDEN = 0.6180339887  # its multiples fill the range from 0 to 1 evenly
_SIGNED, _RESIDUAL, _SIDE, _LOW, _HIGH = range(5)  # the rows of a state
_DONE, _WRONG, _FAILED = range(3)  # how a path ends


@compiled
def _sensitivities(
    kernel: np.ndarray,
    inverse: np.ndarray,
    margin: np.ndarray,
    m: int,
    j: int,
    beta: np.ndarray,
) -> float:
    """Fill in how b and the margin's weights follow weight j; return its own effect."""
    own = kernel[j, j]
    for r in range(m + 1):
        total = inverse[r, 0]
        for s in range(m):
            total += inverse[r, s + 1] * kernel[j, margin[s]]
        beta[r] = -total
        own -= total * (kernel[j, margin[r - 1]] if r else 1.0)
    return own


@compiled
def _leave_margin(inverse: np.ndarray, margin: np.ndarray, m: int, p: int) -> int:
    """Take the subject of row p out of the margin, and return the margin's size."""
    if m > 1:
        for r in range(m + 1):
            if r != p:
                factor = inverse[r, p] / inverse[p, p]
                for s in range(m + 1):
                    inverse[r, s] -= factor * inverse[p, s]
        for r in range(m + 1):
            inverse[p, r] = inverse[m, r]
        for r in range(m):
            inverse[r, p] = inverse[r, m]
        margin[p - 1] = margin[m - 1]
    return m - 1


@compiled
def _follow_path(
    kernel: np.ndarray,
    rank: int,
    state: np.ndarray,
    inverse: np.ndarray,
    margin: np.ndarray,
    m: int,
    c: int,
    leaving: bool,
    beta: np.ndarray,
    rate: np.ndarray,
) -> tuple[int, int]:
    """Move weight c until it is optimal, or to 0 if the subject is ``leaving``.

    ``inverse`` is that of the margin's kernel bordered by ones, and ``m`` the margin's
    size. The side of a subject is +1 at its lower bound, -1 at its upper, and else 0.
    """
    n = len(kernel)
    label = 1.0 if state[_HIGH, c] > 0 else -1.0
    direction = -label if leaving else state[_SIDE, c]
    goal = state[_HIGH, c] if direction > 0 else state[_LOW, c]
    state[_SIDE, c] = 0
    for _ in range(10 * n):
        # The rate at which the residuals fall; without a margin only b can move.
        step = np.inf
        event = -1
        if m == 0:
            for i in range(n):
                rate[i] = direction
        else:
            _sensitivities(kernel, inverse, margin, m, c, beta)
            step = (goal - state[_SIGNED, c]) * direction
            sooner = step - _TINY * 1e-2 * (state[_HIGH, c] - state[_LOW, c])
            for s in range(m):
                change = direction * beta[s + 1]
                j = margin[s]
                bound = state[_HIGH, j] if change > 0 else state[_LOW, j]
                room = abs(bound - state[_SIGNED, j])
                # Weights often reach their bounds together; c must then end its path.
                if abs(change) > _TINY and room < min(step, sooner) * abs(change):
                    step = room / abs(change)
                    event = n + s
            if m <= rank:
                for i in range(n):
                    rate[i] = direction * (kernel[c, i] + beta[0])
                for s in range(m):
                    change = direction * beta[s + 1]
                    j = margin[s]
                    for i in range(n):
                        rate[i] += change * kernel[j, i]
        if m <= rank:  # a full margin fixes the boundary, whatever the weights
            if leaving:
                for i in range(n):
                    closing = -state[_SIDE, i] * rate[i]
                    gap = -state[_SIDE, i] * state[_RESIDUAL, i]
                    if (closing > _TINY) & (gap < step * closing):
                        step = max(gap, 0.0) / closing
                        event = i
            elif direction * rate[c] > _TINY and state[_RESIDUAL, c] / rate[c] < step:
                step = state[_RESIDUAL, c] / rate[c]
                event = c
            if step == np.inf:
                return m, _FAILED
            for i in range(n):
                state[_RESIDUAL, i] -= step * rate[i]
        if m:
            state[_SIGNED, c] += step * direction
            for s in range(m):
                state[_SIGNED, margin[s]] += step * direction * beta[s + 1]
        # A subject's loss only grows as its weight shrinks.
        if leaving and label * state[_RESIDUAL, c] > 1:
            return m, _WRONG
        if event < 0:
            state[_SIGNED, c] = goal
            state[_SIDE, c] = 0.0 if leaving else -direction
            return m, _DONE
        if event >= n:  # a subject leaves the margin
            p = event - n + 1
            j = margin[event - n]
            rising = direction * beta[p] > 0
            state[_SIGNED, j] = state[_HIGH, j] if rising else state[_LOW, j]
            state[_SIDE, j] = -1.0 if rising else 1.0
            m = _leave_margin(inverse, margin, m, p)
            continue
        if m == 0:  # a subject joins it
            inverse[0, 0] = -kernel[event, event]
            inverse[1, 1] = 0.0
            inverse[0, 1] = inverse[1, 0] = 1.0
        else:
            pivot = direction * rate[c]
            if leaving:
                pivot = _sensitivities(kernel, inverse, margin, m, event, beta)
            if pivot < _TINY:
                return m, _FAILED
            beta[m + 1] = 1.0
            for r in range(m + 2):
                inverse[r, m + 1] = inverse[m + 1, r] = 0.0
            for r in range(m + 2):
                factor = beta[r] / pivot
                for s in range(m + 2):
                    inverse[r, s] += factor * beta[s]
        margin[m] = event
        state[_SIDE, event] = 0.0
        m += 1
        if event == c:
            return m, _DONE
    return m, _FAILED


@compiled
def _offset(state: np.ndarray, left_out: int) -> float:
    """Return how far b lies from the middle of its range; NaN where it has no range."""
    below = -np.inf
    above = np.inf
    for i in range(state.shape[1]):
        if i != left_out:
            slack = _TINY * (state[_HIGH, i] - state[_LOW, i])
            if state[_SIGNED, i] < state[_LOW, i] + slack:
                below = max(below, state[_RESIDUAL, i])
            elif state[_SIGNED, i] > state[_HIGH, i] - slack:
                above = min(above, state[_RESIDUAL, i])
            else:
                return np.nan
    return (below + above) / 2


@compiled
def _solve(
    kernel: np.ndarray,
    rank: int,
    labels: np.ndarray,
    cost: float,
    state: np.ndarray,
    inverse: np.ndarray,
    margin: np.ndarray,
    beta: np.ndarray,
    rate: np.ndarray,
) -> int:
    """Fill in the solution for all subjects, and return the margin's size or -1.

    ``rate`` is left holding b.
    """
    n = len(labels)
    targets = np.empty(n)
    for i in range(n):
        # Slightly unequal targets keep subjects from reaching the margin all at once.
        targets[i] = labels[i] * (1 + 1e-7 * (i * _GOLDEN % 1))
        state[_SIGNED, i] = 0.0
        state[_RESIDUAL, i] = targets[i]
        state[_LOW, i] = min(0.0, labels[i] * cost)
        state[_HIGH, i] = max(0.0, labels[i] * cost)
        state[_SIDE, i] = labels[i]
    m = 0
    for turn in range(50 * n):
        worst = _TINY
        c = -1
        for i in range(n):
            if state[_SIDE, i] * state[_RESIDUAL, i] > worst:
                worst = state[_SIDE, i] * state[_RESIDUAL, i]
                c = i
        if c < 0:
            break
        m, end = _follow_path(
            kernel, rank, state, inverse, margin, m, c, False, beta, rate
        )
        if end == _FAILED or turn == 50 * n - 1:
            return -1
    for i in range(n):  # b from each subject, which shows any drift of the updates
        total = targets[i] - state[_RESIDUAL, i]
        for j in range(n):
            total -= kernel[i, j] * state[_SIGNED, j]
        rate[i] = total
        if not abs(total - rate[0]) < 1e-6:
            return -1
    return m


@compiled
def _count_correct(
    kernel: np.ndarray, rank: int, labels: np.ndarray, cost: float
) -> int:
    """Return the number of subjects that the others classify correctly, or -1."""
    n = len(labels)
    state = np.empty((5, n))
    trial = np.empty((5, n))
    inverse = np.zeros((rank + 2, rank + 2))
    trial_inverse = np.empty((rank + 2, rank + 2))
    margin = np.zeros(rank + 1, np.int64)
    trial_margin = np.empty(rank + 1, np.int64)
    beta = np.empty(rank + 2)
    rate = np.empty(n)
    m = _solve(kernel, rank, labels, cost, state, inverse, margin, beta, rate)
    if m < 0:
        return -1

    unique = np.isnan(_offset(state, -1))
    correct = 0
    for c in range(n):
        supports = abs(state[_SIGNED, c]) > _TINY * 1e-2 * cost
        if unique and not supports:  # nothing changes without this subject
            correct += 1
            continue
        if labels[c] * state[_RESIDUAL, c] > 1:
            continue
        for r in range(5):
            for i in range(n):
                trial[r, i] = state[r, i]
        for r in range(m + 1):
            for s in range(m + 1):
                trial_inverse[r, s] = inverse[r, s]
        size = m
        for s in range(m):
            trial_margin[s] = margin[s]
        for s in range(m):
            if margin[s] == c:
                size = _leave_margin(trial_inverse, trial_margin, m, s + 1)
        end = _DONE
        if supports:
            _, end = _follow_path(
                kernel,
                rank,
                trial,
                trial_inverse,
                trial_margin,
                size,
                c,
                True,
                beta,
                rate,
            )
        if end == _FAILED:
            return -1
        if end == _DONE:
            # Where b is not unique, take the middle of its range, as libsvm does.
            offset = _offset(trial, c)
            residual = trial[_RESIDUAL, c] - (0.0 if np.isnan(offset) else offset)
            correct += labels[c] * residual < 1
    return correct


@compiled
def _count_held_out(
    kernel: np.ndarray, rank: int, labels: np.ndarray, cost: float, held_out: np.ndarray
) -> int:
    """Return how many of a mask's subjects the others classify correctly, or -1."""
    known = np.flatnonzero(~held_out)
    n = len(known)
    training = np.empty((n, n))
    for i in range(n):
        for j in range(n):
            training[i, j] = kernel[known[i], known[j]]
    rank = min(rank, n)
    state = np.empty((5, n))
    inverse = np.zeros((rank + 2, rank + 2))
    margin = np.zeros(rank + 1, np.int64)
    beta = np.empty(rank + 2)
    rate = np.empty(n)
    size = _solve(
        training, rank, labels[known], cost, state, inverse, margin, beta, rate
    )
    if size < 0:
        return -1
    offset = _offset(state, -1)
    bias = rate[0] + (0.0 if np.isnan(offset) else offset)
    correct = 0
    for c in np.flatnonzero(held_out):
        decision = bias
        for i in range(n):
            decision += kernel[c, known[i]] * state[_SIGNED, i]
        correct += labels[c] * decision > 0
    return correct


@compiled
def _fill_kernel(features: np.ndarray, bag: np.ndarray, kernel: np.ndarray) -> None:
    """Fill in the subjects' products, over the bag's size to keep them near 1."""
    n = len(kernel)
    kernel[:] = 0
    for f in bag:
        for i in range(n):
            value = features[f, i] / len(bag)
            for j in range(n):
                kernel[i, j] += value * features[f, j]


@compiled
def svm_correct(
    features: np.ndarray, bags: np.ndarray, labels: np.ndarray, cost: float
) -> np.ndarray:
    """Count correct leave-one-out predictions, shape (n_labelings, n_bags).

    ``features`` (n_features, n_subjects) are standardized, and ``labels`` (n_labelings,
    n_subjects) are -1 or 1. The count is -1 where a bag is too ill-conditioned.
    """
    n = features.shape[1]
    size = bags.shape[1]
    counts = np.empty((len(labels), len(bags)), np.int16)
    kernel = np.empty((n, n))
    for b in range(len(bags)):
        _fill_kernel(features, bags[b], kernel)
        for k in range(len(labels)):
            counts[k, b] = _count_correct(kernel, min(size, n), labels[k], cost * size)
    return counts


@compiled
def svm_correct_in_folds(
    features: np.ndarray,
    bags: np.ndarray,
    labels: np.ndarray,
    cost: float,
    folds: np.ndarray,
) -> np.ndarray:
    """Count as `svm_correct` does, leaving out each of the subjects' folds in turn."""
    n = features.shape[1]
    size = bags.shape[1]
    counts = np.zeros((len(labels), len(bags)), np.int16)
    kernel = np.empty((n, n))
    for b in range(len(bags)):
        _fill_kernel(features, bags[b], kernel)
        for k in range(len(labels)):
            for fold in range(folds.max() + 1):
                count = _count_held_out(
                    kernel, size, labels[k], cost * size, folds == fold
                )
                if count < 0:
                    counts[k, b] = -1
                    break
                counts[k, b] += count
    return counts
