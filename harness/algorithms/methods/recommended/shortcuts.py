"""When `recommended` takes an iterate that descends without testing it."""

from harness.algorithms.methods.tpldca_auto.measured_test import MeasuredTest

_FIRST_CUT = 50  # inner steps; near the end a slow solver would go far beyond the run's tolerance
_CUT_GROWTH = 1.2  # after each cut, so that `stop.max_inner` leaves room for only a few dozen
_AMPLE = 0.05  # a first iterate whose gap is within this share of its descent is all but exact
_TRUSTED_STEPS = 5  # for which that spares the test's gradient, which extrapolation would waste


class Shortcuts:
    def __init__(self) -> None:
        self._longest, self._trusted = float(_FIRST_CUT), 0

    @property
    def cut(self) -> float:
        """The inner step from which the next loop needs only descent."""
        return 1 if self._trusted else self._longest

    def learn(self, test: MeasuredTest) -> None:
        last = test.last
        if self._trusted:
            self._trusted -= 1
        elif test.was_cut:
            self._longest *= _CUT_GROWTH
        elif test.passed and last.steps == 1 and last.likely_gap <= _AMPLE * last.descent:
            self._trusted = _TRUSTED_STEPS
