"""The updates of ES-MDA, for a caller that runs the model. Both sides write raw doubles."""

import sys

try:
    import numpy as np
    from iterative_ensemble_smoother import ESMDA
    from numpy.typing import NDArray
except ImportError:
    sys.exit()


def receive(rows: int, columns: int) -> NDArray[np.float64]:
    data = sys.stdin.buffer.read(8 * rows * columns)
    if not data:
        sys.exit()
    return np.frombuffer(data).reshape(rows, columns).copy()


def send(values: NDArray[np.float64]) -> None:
    sys.stdout.buffer.write(values.tobytes())
    sys.stdout.buffer.flush()


send(np.zeros(1))
while True:
    seed, assimilations, members, parameters, observations = map(int, receive(1, 5)[0])
    values, deviations = receive(observations, 2).T
    smoother = ESMDA(deviations**2, values, alpha=assimilations, seed=seed)
    ensemble = receive(members, parameters).T
    for _ in range(assimilations):
        smoother.prepare_assimilation(Y=receive(members, observations).T)
        ensemble = smoother.assimilate_batch(X=ensemble)
        send(ensemble.T)
