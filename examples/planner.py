"""Steer a car around an obstacle, planning anew at every step by the cross-entropy method."""

import numpy as np

from mras_adapters import CE, Optimizer, Real

GOAL, OBSTACLE, RADIUS = (4, 4), (2, 2), 1
HORIZON = 30
METHOD = CE.published(sample_size=300, quantile=0.1, smoothing=1)


def advanced(state: np.ndarray, throttle: np.ndarray, steering: np.ndarray) -> np.ndarray:
    """Return the position, heading and speed of each car a tenth of a second later."""
    x, y, heading, speed = state
    x = x + 0.1 * speed * np.cos(heading)
    y = y + 0.1 * speed * np.sin(heading)
    return np.array([x, y, heading + 0.2 * steering, speed + 0.2 * throttle])


def distance(state: np.ndarray, place: tuple[float, float]) -> np.ndarray:
    return np.hypot(state[0] - place[0], state[1] - place[1])


def plan(state: np.ndarray, guess: np.ndarray, seed: int) -> np.ndarray:
    """Return the mean of the model after four iterations that begin at `guess`."""

    def costs(controls: np.ndarray) -> np.ndarray:
        """Simulate many plans at once. `controls` has the shape (plans, HORIZON, 2)."""
        cars = np.repeat(state[:, None], len(controls), axis=1)
        total = np.zeros(len(controls))
        for throttle, steering in controls.transpose(1, 2, 0):
            cars = advanced(cars, throttle, steering)
            intrusion = (1.2 * RADIUS - distance(cars, OBSTACLE)).clip(0)
            total += distance(cars, GOAL) + 50 * intrusion
        return total

    space = {"controls": Real(-1, 1, size=(HORIZON, 2), start=guess, spread=0.5)}
    optimizer = Optimizer(space, METHOD, seed=seed)
    optimizer.run(costs, 4 * METHOD.sample_size, vectorized=True)
    return optimizer.distribution.summary["controls"]["centre"]


state = np.zeros(4)
guess = np.zeros((HORIZON, 2))
clearance = np.inf
for step in range(70):
    controls = plan(state, guess, seed=step)
    state = advanced(state, *controls[0])
    clearance = min(clearance, distance(state, OBSTACLE) - RADIUS)
    # The next plan starts from the rest of this plan, whose last step is repeated.
    guess = np.vstack([controls[1:], controls[-1]])

print(f"Distance to the goal: {distance(state, GOAL):.2f}")
print(f"Least clearance of the obstacle: {clearance:.2f}")
