from homqec import codes
from homqec.design.lockstep.css import lockstep


def test_the_search_is_reproducible():
    assert lockstep(codes.khovanov_unlink(2)) == lockstep(codes.khovanov_unlink(2))
