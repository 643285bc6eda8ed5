"""Fed the same times, the kernel and the plain simulator start and pass on each job together."""

import pytest

import tandemq as tq
from network.twins import first_difference
from random_plants import CONTROLS, FEATURES, random_plant

# The conventions leave open the order of unrelated events at one instant, which constants bring.
WITHOUT_TIES = FEATURES - {"constants"}


def differences(seeds, features):
    found, compared = {}, 0
    for seed in seeds:
        try:
            difference = first_difference(random_plant(seed, features), 60, seed)
        except tq.DeadlockError:
            continue
        compared += 1
        if difference:
            found[seed] = difference
    assert compared > 0.9 * len(seeds)
    return found


def test_random_plants_that_mix_all_features():
    assert not differences(range(40), WITHOUT_TIES)


def test_random_plants_with_the_controls_of_packaging_lines():
    assert not differences(range(40), WITHOUT_TIES | CONTROLS)


def test_constant_times():
    assert not differences(range(20), FEATURES)


def test_a_merge_before_which_stations_wait_for_a_place():
    assert not differences([469, 505, 526, 532, 563, 667, 731], WITHOUT_TIES)


def test_halts_beside_reserved_places_free_splits_and_carriers():
    assert not differences([49, 242, 290, 329, 482, 551, 903, 956], WITHOUT_TIES | CONTROLS)


@pytest.mark.slow
def test_many_random_plants():
    # There two links of a free split get room in one instant, and either may take the older job.
    assert set(differences(range(40, 1000), WITHOUT_TIES)) <= {796}


@pytest.mark.slow
def test_many_random_plants_with_controls():
    # The same tie: a batch frees both ways of a free split at once.
    assert set(differences(range(40, 1000), WITHOUT_TIES | CONTROLS)) <= {955}
