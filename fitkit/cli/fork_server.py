"""What the fork server runs, by importing this file: load the libraries that workers will share."""

import gc
import os
from importlib import import_module

from fitkit.cli.workers import LIBRARIES_VARIABLE

if libraries := os.environ.get(LIBRARIES_VARIABLE):
    # Imports make no garbage. Once frozen, they are not searched for it by the workers, which
    # joblib has collect every second, or on leaving.
    gc.disable()
    for name in libraries.split():
        import_module(name)
    gc.freeze()
    gc.enable()
