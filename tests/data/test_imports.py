"""The garbage collector is left as the calling program set it."""

import gc
import weakref
from contextlib import suppress

import pytest

from rollplan.data.imports import lasting_objects


class Loop:
    def __init__(self):
        self.itself = self


@pytest.mark.parametrize("collecting", [True, False])
def test_the_collector_is_restored_after_a_failure(collecting):
    (gc.enable if collecting else gc.disable)()
    try:
        with suppress(ImportError), lasting_objects():
            assert not gc.isenabled()
            raise ImportError
        assert gc.isenabled() == collecting
    finally:
        gc.enable()


def test_garbage_from_the_block_is_still_collected():
    with lasting_objects():
        loop = weakref.ref(Loop())
    gc.collect()
    assert loop() is None


def test_what_the_program_froze_stays_frozen():
    loop = Loop()
    gc.freeze()
    loop = weakref.ref(loop)
    try:
        with lasting_objects():
            pass
        gc.collect()
        assert loop() is not None
    finally:
        gc.unfreeze()
