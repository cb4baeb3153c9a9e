"""How loops are compiled: every Numba function in the package takes one of these decorators.

Compiled code is kept on disk, and is stale as soon as its module, or any module of ours that it imports, changes.
Numba alone looks at the one file, and would go on running old copies of the functions that it calls.
"""

import pickle
import re
from collections.abc import Callable
from contextlib import nullcontext, suppress
from functools import cache, cached_property, update_wrapper
from hashlib import sha256
from importlib.util import find_spec
from typing import Any, TypeVar, cast

import numpy as np
from numba import config, njit, types
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.runtime.nrt import rtsys
from numba.core.typed_passes import NoPythonSupportedFeatureValidation

from pmmodel.jit.indices import UnsignedIndices

Function = TypeVar("Function", bound=Callable[..., Any])

_IMPORT = re.compile(r"^from ([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: Function) -> Function:
    """For a function that only reads and writes its arguments: it cannot make an array, or index from the end."""
    return cast(Function, _Compiled(function, inline=False))


def inner(function: Function) -> Function:
    """A kernel that is copied into each place that calls it."""
    return cast(Function, _Compiled(function, inline=True))


def formula(function: Function) -> Function:
    """An `inner` that stays plain Python when Python calls it, so that both share one definition."""
    compiled = _Compiled(function, inline=True)
    compiled.whole = function
    return cast(Function, compiled)


class _Compiled:
    """Compiled whole and kept when Python calls it, and as a piece of any kernel that does."""

    def __init__(self, function: Callable[..., Any], inline: bool) -> None:
        self._function, self._inline = function, inline
        update_wrapper(self, function)

    def __call__(self, *arguments: Any) -> Any:
        with (
            np.errstate(all="ignore") if cast(Any, config).DISABLE_JIT else nullcontext()
        ):  # hashes overflow on purpose
            return self.whole(*arguments)

    @cached_property
    def whole(self) -> Any:
        dispatcher = self._jit(pipeline_class=_KernelCompiler)
        with suppress(RuntimeError):  # no folder can be written, so each process compiles for itself
            dispatcher._cache = _Cache(self._function)
        return dispatcher

    @cached_property
    def _numba_type_(self) -> Any:
        piece = self._piece = self._jit(  # its type holds it only weakly
            no_cpython_wrapper=True, pipeline_class=_PieceCompiler, forceinline=self._inline
        )
        # Numba would compile the function again for each constant that a caller passes.
        template, unliteral = piece.get_call_template, cast(Any, types.unliteral)
        piece.get_call_template = lambda args, kws: template(tuple(map(unliteral, args)), kws)
        return piece._numba_type_

    def _jit(self, **options: Any) -> Any:
        jit: Any = njit
        needless = {"no_cfunc_wrapper": True, "no_rewrites": True, "_nrt": False}
        return jit(nogil=True, error_model="numpy", **needless, **options)(self._function)


class _KernelCompiler(Compiler):
    def define_pipelines(self) -> Any:
        [passes] = cast(Any, super()).define_pipelines()
        passes.add_pass_after(UnsignedIndices, NoPythonSupportedFeatureValidation)
        passes.finalize()
        return [passes]


class _PieceCompiler(_KernelCompiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = cast(Any, _Piece)(self.state.targetctx.codegen(), function.__qualname__)
        return cast(Any, super()).compile_extra(function)


class _Piece(JITCodeLibrary):
    """Numba would optimise a function and make its machine code once for itself, and again for each level above it."""

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "linkonce_odr"  # dropped where nothing calls it, as here
        self._shared_module = self._final_module.clone()
        cast(Any, super())._optimize_final_module()


class _Cache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        cast(Any, super()).__init__(function)
        own = cast(Any, self)
        own._cache_file = cast(Any, _CheckedFiles)(own.cache_path, own._impl.filename_base, _stamp(function.__module__))

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba's own first loads its whole compiler, for over half a second. Running needs only the runtime."""
        rtsys.initialize(context)
        with suppress(Exception):  # unpickling a damaged file can raise anything; it is then compiled again
            return cast(Any, self)._load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # a full disk
            cast(Any, super()).save_overload(signature, compiled)


class _CheckedFiles(IndexDataCacheFile):
    """Numba would run damaged machine code. It also writes the index first, which after a kill names old code."""

    def save(self, key: Any, data: Any) -> None:
        code = cast(Any, self)._dump(data)
        cast(Any, super()).save(key, (key, self._digest(code), code))

    def load(self, key: Any) -> Any:
        if (stored := cast(Any, super()).load(key)) is None:
            return None
        stored_key, digest, code = stored
        return pickle.loads(code) if (stored_key, digest) == (key, self._digest(code)) else None

    def _digest(self, code: bytes) -> bytes:
        return sha256(cast(Any, self)._source_stamp + code).digest()

    def _load_index(self) -> Any:
        with suppress(Exception):  # damaged, or another release's, with a type that is gone
            return dict(cast(Any, super())._load_index())
        return {}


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
