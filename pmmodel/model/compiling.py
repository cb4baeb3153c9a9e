"""How loops are compiled: every Numba function in the package takes one of these decorators.

Compiled code is kept on disk, and is stale as soon as its module, or any module of ours that it imports, changes.
Numba alone looks at the one file, and would go on running old copies of the functions that it calls.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import sha256
from importlib.util import find_spec
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit, types
from numba.core.caching import FunctionCache
from numba.core.runtime.nrt import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])
Arrays = TypeVar("Arrays", bound=tuple[Any, ...])

_IMPORT = re.compile(r"^from ([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: Function) -> Function:
    """For a function that only reads and writes its arguments: it cannot make an array, and a call is cheap."""
    return _compile(function, _nrt=False)


def inlined(function: Function) -> Function:
    """A kernel of a few lines, for inner loops."""
    return _compile(function, _nrt=False, forceinline=True)


def inner(function: Function) -> Function:
    """An inlined kernel that Python must never call. Without the code for that, it compiles sooner."""
    return _compile(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)


def _compile(function: Function, **options: bool) -> Function:
    jit: Any = njit
    dispatcher = jit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    if dispatcher is not function:  # NUMBA_DISABLE_JIT leaves it plain
        with suppress(RuntimeError):  # no folder can be written, so each process compiles for itself
            dispatcher._cache = _Cache(function)
        # Numba would compile the function again for each constant that a caller passes.
        template, unliteral = dispatcher.get_call_template, cast(Any, types.unliteral)
        dispatcher.get_call_template = lambda args, kws: template(
            tuple(map(unliteral, args)), {name: unliteral(kind) for name, kind in dict(kws).items()}
        )
    return cast(Function, dispatcher)


class _Cache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        cast(Any, super()).__init__(function)
        cast(Any, self)._cache_file._source_stamp = _stamp(function.__module__)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba's own first loads its whole compiler, for over half a second. Running needs only the runtime."""
        rtsys.initialize(context)
        try:
            return cast(Any, self)._load_overload(signature, context)
        except (AttributeError, ImportError):  # another release's index, with a type that is gone
            cast(Any, self).flush()
            return None


@cache
def _stamp(module: str) -> bytes:
    """A digest of a module's source and of all that it imports from its own package, however indirectly."""
    modules = [module]
    for name in modules:
        modules += [other for other in _imports(name) if other not in modules]
    return sha256("".join(map(_source, modules)).encode()).digest()


@cache
def _imports(module: str) -> list[str]:
    found = []
    for origin, names in _IMPORT.findall(_source(module)):
        if origin.split(".")[0] == module.split(".")[0] and (spec := find_spec(origin)):
            modules = [f"{origin}.{name}" for name in re.findall(r"\w+", names)]
            found += list(filter(find_spec, modules)) if spec.submodule_search_locations else [origin]
    return list(dict.fromkeys(found))


@cache
def _source(module: str) -> str:
    return str(cast(Any, find_spec(module)).loader.get_source(module))


def plain(arrays: Arrays) -> Arrays:
    """An array that has come from another process may be read-only, which to Numba is another type."""
    return type(arrays)(*(np.require(own, None, ["C", "W"]) if isinstance(own, np.ndarray) else own for own in arrays))
