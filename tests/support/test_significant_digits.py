import math

import pytest

from debinning.support.significant_digits import with_errors


@pytest.mark.parametrize(
    ("error", "systematic", "text"),
    [
        (0.354, math.nan, "0.83 ± 0.35"),
        (0.355, math.nan, "0.8 ± 0.4"),
        (0.119, 0.05, "0.83 ± 0.12 (stat) ± 0.05 (syst)"),
        (0.119, math.inf, "0.83 ± 0.12 (stat) ± inf (syst)"),
    ],
)
def test_errors_are_rounded_by_the_rule_of_the_pdg(error, systematic, text):
    assert with_errors(0.827, (0.827 - error, 0.827 + error), systematic) == text
