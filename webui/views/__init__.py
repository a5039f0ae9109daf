"""The routes: each public module here is one job, and has its blueprint."""

from importlib import import_module
from pkgutil import iter_modules

BLUEPRINTS = [
    import_module(f"{__name__}.{module.name}").blueprint
    for module in iter_modules(__path__)
    if not module.name.startswith("_")
]
