"""The list of methods. Controls and command-line flags are made from it."""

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
from beatalign.core.base.options import Option

METHODS = {
    method.name: method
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
