"""Statements about statements, in each of RDF's four ways, and the marks that negate them."""

from __future__ import annotations

import re
from itertools import islice, product
from typing import NamedTuple

from pyoxigraph import Literal, NamedNode, Triple

from keynet.client.readers.rdf.terms import OWL, RDF, TYPE, Property, Statement, Term, word
from keynet.limits import MAX_LABEL_EDGES

_REIFIES = f"{RDF}reifies"
#: For each predicate: whether it gives the subject (0), the predicate (1) or the object (2).
_PARTS = {
    **{f"{RDF}{name}": at for at, name in enumerate(("subject", "predicate", "object"))},
    **{f"{OWL}annotated{name}": at for at, name in enumerate(("Source", "Property", "Target"))},
    f"{OWL}sourceIndividual": 0,
    f"{OWL}assertionProperty": 1,
    f"{OWL}targetIndividual": 2,
    f"{OWL}targetValue": 2,
}
#: Biolink's and OBAN's associations, which are things in their own right unless they are negated.
_ASSOCIATION_PARTS = {
    f"{prefix}{name}": at
    for prefix in ("", "associationhas")
    for at, name in enumerate(("subject", "predicate", "object"))
}
_NEGATES = re.compile(r"(?:is)?(?:negated|negation|negative|not|excluded|absent|denied|false)")
_AFFIRMS = re.compile(r"(?:is)?(?:true|asserted|affirmed|holds|truth|truthvalue)")
_QUALIFIES = re.compile(r"\w*(?:qualifiers?|modifier|polarity)")
_NEGATIVE_QUALIFIER = re.compile(r"not(?:\|.*)?|negated(?:predicate)?|negation|negative")
_NEGATIVE_TYPE = re.compile(r"(?:negative|negated)(?:property)?(?:assertion|statement|association)")
#: HP:0040285, as `word` gives it.
_EXCLUDED_FREQUENCY = "0040285"
_FALSE = ("false", "0", "no", "")


class Reifier(NamedTuple):
    statements: list[Statement]
    is_negated: bool
    #: Its other properties, such as the evidence.
    annotations: list[Property]


def as_reifier(properties: list[Property]) -> Reifier | None:
    """None, unless a subject with these properties stands for a statement."""
    parts: tuple[list[Term], list[Term], list[Term]] = [], [], []
    quoted, others = list[Statement](), []
    for predicate, term in properties:
        if predicate in _PARTS:
            parts[_PARTS[predicate]].append(term)
        elif predicate == _REIFIES and isinstance(term, Triple):
            quoted.append((term.subject, term.predicate.value, term.object))
        else:
            others.append((predicate, term))
    if not (quoted or all(parts)):
        if not any(_ASSOCIATION_PARTS.get(word(predicate)) == 1 for predicate, _ in others):
            return None
        for predicate, term in others:
            if (at := _ASSOCIATION_PARTS.get(word(predicate))) is not None:
                parts[at].append(term)
        if not (all(parts) and any(map(_negates, others))):
            return None
        others = [each for each in others if word(each[0]) not in _ASSOCIATION_PARTS]
    quoted += [
        (subject, predicate.value, term)
        for subject, predicate, term in islice(product(*parts), MAX_LABEL_EDGES)
        if isinstance(predicate, NamedNode)
    ]
    is_negative = any(predicate == f"{OWL}assertionProperty" for predicate, _ in properties)
    return Reifier(quoted, is_negative or any(map(_negates, others)), others)


def _negates(annotation: Property) -> bool:
    predicate, term = annotation
    if isinstance(term, Literal):
        value = term.value.strip().lower()
    elif isinstance(term, NamedNode):
        value = word(term.value)
    else:
        return False
    if predicate == TYPE:
        return bool(_NEGATIVE_TYPE.fullmatch(value))
    name = word(predicate).replace("-", "")
    return bool(
        (_NEGATES.fullmatch(name) and value not in _FALSE)
        or (_AFFIRMS.fullmatch(name) and value in _FALSE)
        or ("frequency" in name and value == _EXCLUDED_FREQUENCY)
        or (_QUALIFIES.fullmatch(name) and _NEGATIVE_QUALIFIER.fullmatch(value))
    )
