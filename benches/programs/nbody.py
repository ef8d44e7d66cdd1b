from itertools import combinations
from math import sqrt


def advance(bodies: list[list[float]], dt: float) -> None:
    for a, b in combinations(bodies, 2):
        dx, dy, dz = a[0] - b[0], a[1] - b[1], a[2] - b[2]
        square = dx * dx + dy * dy + dz * dz
        pull = dt / (square * sqrt(square))
        a[3] -= dx * b[6] * pull
        a[4] -= dy * b[6] * pull
        a[5] -= dz * b[6] * pull
        b[3] += dx * a[6] * pull
        b[4] += dy * a[6] * pull
        b[5] += dz * a[6] * pull
    for a in bodies:
        a[0] += dt * a[3]
        a[1] += dt * a[4]
        a[2] += dt * a[5]


def main(n: int) -> None:
    bodies = [
        [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 39.5],
        [4.8, -1.2, -0.1, 0.6, 2.8, -0.03, 0.038],
        [8.3, 4.1, -0.4, -1.0, 1.8, 0.01, 0.011],
        [12.9, -15.1, -0.2, 1.1, 0.87, -0.01, 0.0017],
        [15.4, -25.9, 0.2, 0.98, 0.59, -0.03, 0.002],
    ]
    for _ in range(n):
        advance(bodies, 0.01)
    print(f"{bodies[0][0]:.6f} {bodies[0][1]:.6f}")


main(int(input()))
