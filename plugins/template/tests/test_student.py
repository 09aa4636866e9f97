import rvframe_student

import rvframe as rv
from rvframe.testing import assert_law, assert_plugin


def test_the_family_and_the_recipe_have_their_laws():
    assert_plugin(rvframe_student)


def test_the_family_is_found_by_name_and_its_constant_is_proved():
    gen = rv.from_pdf("exp(-x**4)", method="rejection", dominator="student")
    assert gen.guarantee == "proved"
    assert_law(gen)
