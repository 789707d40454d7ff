import numpy as np
import pytest

from hypocal.clusters.hdc.trimming import kept_variance, with_hidden_variance
from hypocal.tables import frame
from hypocal.tables.states import Reason


@pytest.mark.parametrize("share", [0.0, 0.02, 0.15])
def test_the_variance_that_trimming_leaves_is_that_of_trimmed_draws(share):
    size = np.sort(np.abs(np.random.default_rng(0).normal(size=400_000)))
    kept = size[: round((1 - share) * len(size))]
    assert kept_variance(np.array(share)) == pytest.approx(np.mean(kept**2), rel=0.01)


def test_only_zero_weights_at_stations_in_use_count_and_only_for_their_bulletin():
    cut = str(Reason.ZERO_WEIGHT)
    columns = {
        "bulletin": ["trimmed"] * 10 + ["far"] * 10 + ["whole"] * 10,
        "site": [0] * 10 + [0] * 5 + [1] * 5 + [0] * 10,
        "reported_phase": "P",
        "reason": [cut] + [None] * 14 + [cut] * 5 + [None] * 10,
    }
    found = with_hidden_variance(frame("arrivals", columns)).groupby("bulletin")["hidden_variance"]
    assert found.max().to_dict() == pytest.approx(
        {"trimmed": 1.605, "far": 1, "whole": 1}, abs=1e-3
    )
