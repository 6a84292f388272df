"""Imported by the server that commands are forked from, to do once what each would do again."""

import gc
import importlib
import pkgutil

import pytest  # noqa: F401 - a forked process runs the main script's imports again.
import scipy.signal  # noqa: F401
from pydantic import BaseModel

import hrecg_daemon
from hrecg_daemon.report import latin_font


def _import_the_product():
    for module in pkgutil.walk_packages(hrecg_daemon.__path__, "hrecg_daemon."):
        if not module.name.endswith(".__main__"):
            importlib.import_module(module.name)


def _build_validators(base):
    """The product leaves each model's validator to be built when it is first used."""
    for model in base.__subclasses__():
        model.model_rebuild(raise_errors=False)
        _build_validators(model)


gc.disable()
_import_the_product()
_build_validators(BaseModel)
latin_font.install()
gc.freeze()  # A collection in a forked process would otherwise walk, and so copy, all of this.
gc.enable()
