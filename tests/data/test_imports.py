"""Quicker imports leave the calling program as it was."""

import gc
import sys
import weakref
from contextlib import suppress
from importlib import import_module

import pytest

from rollplan.data.imports import lasting_objects, postponed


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


@pytest.fixture
def library(tmp_path, monkeypatch):
    (tmp_path / "slow_library").mkdir()
    (tmp_path / "slow_library/__init__.py").write_text("from slow_library.part import THING")
    (tmp_path / "slow_library/part.py").write_text("THING = object()")
    monkeypatch.syspath_prepend(tmp_path)
    yield "slow_library"
    for name in "slow_library", "slow_library.part":
        sys.modules.pop(name, None)


def test_a_postponed_module_loads_on_first_use(library):
    with postponed(library):
        import slow_library
    assert not {library, f"{library}.part"} & set(sys.modules)
    assert slow_library.THING is import_module(library).THING


def test_a_postponed_module_that_the_block_uses_stays_loaded(library):
    with postponed(library):
        from slow_library import THING
    assert vars(sys.modules[library])["THING"] is THING


def test_a_loaded_module_is_not_replaced_and_a_missing_one_is_still_missing(library):
    loaded = import_module(library)
    with postponed(library), postponed("no_such_library"):
        assert import_module(library) is loaded
        with pytest.raises(ModuleNotFoundError):
            import_module("no_such_library")
    assert sys.modules[library] is loaded
