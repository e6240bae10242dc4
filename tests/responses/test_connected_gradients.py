"""Each load and constraint of real structures passes the Taylor test."""

import pytest
from real_structures import MODELS

import dolfinx_eso as eso


@pytest.mark.parametrize("name", MODELS)
def test_taylor(name):
    model = MODELS[name]()
    with eso.Callables(model) as functions:
        responses = [functions.buckling(), functions.compliance(), functions.frequency()]
        responses += [functions.displacement(), functions.stress()]
        for test in map(eso.taylor_test, responses):
            assert test.passed, str(test)


def test_eso_and_gradients_make_a_linked_column_stronger():
    gains = []
    for method in ("eso", "gradient"):
        model = MODELS["links"]()
        area = model.size.x.array.max(initial=0)
        area = max(model.mesh.comm.allgather(area))
        result = eso.maximise_buckling(model, bounds=(area / 5, 5 * area), method=method)
        gains.append(result.final.factor / result.initial.factor)
    assert gains[0] == pytest.approx(gains[1], rel=0.01) and gains[1] > 1.05
