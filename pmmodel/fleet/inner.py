"""For the simulator's inner functions, which only compiled code calls."""

from pmmodel.model.compiling import Function, _compile


def kernel(function: Function) -> Function:
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def inlined(function: Function) -> Function:
    return _compile(function, _nrt=False, no_cpython_wrapper=True, forceinline=True)
