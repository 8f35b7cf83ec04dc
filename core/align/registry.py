"""The list of methods. Controls and command-line flags are made from it."""

from dataclasses import replace

from beatalign.core.align import (
    elastic,
    frechet,
    generalised,
    landmark,
    none,
    procrustes,
    trigano,
    whitened,
    woody,
)
from beatalign.core.align.method import WEIGHTED, Method
from beatalign.core.base.options import Option
from beatalign.core.base.words import listed


def _with_weighting(method: Method) -> Method:
    if any(option.name == WEIGHTED.name for option in method.options):
        return method
    return replace(method, options=(*method.options, WEIGHTED))


METHODS = {
    method.name: _with_weighting(method)
    for method in (
        trigano.TRIGANO_A1,
        trigano.TRIGANO_A2,
        whitened.WHITENED,
        woody.WOODY,
        woody.WOODY_IMPROVED,
        generalised.WOODY_GENERALISED,
        frechet.FRECHET,
        procrustes.PROCRUSTES,
        landmark.LANDMARK,
        elastic.ELASTIC_METHOD,
        none.NONE,
    )
}

METHOD = Option(
    "method", "Method", str, "trigano-a1", "How the beats are lined up.", choices=tuple(METHODS)
)
METHOD_OPTIONS = {option.name: option for method in METHODS.values() for option in method.options}


def _with_its_methods(option: Option) -> Option:
    owners = [name for name, method in METHODS.items() if option.name in method.resolve({})]
    named = f" It is an option of {listed(owners)}." if len(owners) < len(METHODS) else ""
    return replace(option, help=option.help + named)


DESCRIBED_OPTIONS = tuple(map(_with_its_methods, METHOD_OPTIONS.values()))
"""For help that lists the options of all methods together."""
