"""The momentum of restarted FISTA, for every loop that accelerates gradient steps."""

from problems.arithmetic import Array, Scalar


class Momentum:
    """(j - 1)/(j + 2) after j steps, which stays rational, with O'Donoghue and Candès's restart."""

    def __init__(self, one: Scalar = 1.0) -> None:
        self._one, self._steps = one, 0

    def after_step(self, opposition: Scalar) -> Scalar:
        """For a step from y to z, after z', restart if `opposition`, <y - z, z - z'>, is > 0."""
        self._steps = 0 if opposition > 0 else self._steps + 1
        return self._one * max(self._steps - 1, 0) / (self._steps + 2)

    def restart(self) -> None:
        self._steps = 0


def extrapolated(new: list[Array], old: list[Array], weight: Scalar) -> list[Array]:
    return [a + weight * (a - b) for a, b in zip(new, old, strict=True)]
