"""Writing small ontology files, and looking at what is read from them."""

from pathlib import Path

from keynet.ontology.readers import from_native, read_ontology

NAMESPACES = {
    "ex": "http://example.org/",
    "other": "http://example.com/",
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "rdfs": "http://www.w3.org/2000/01/rdf-schema#",
    "owl": "http://www.w3.org/2002/07/owl#",
    "skos": "http://www.w3.org/2004/02/skos/core#",
    "obo": "http://purl.obolibrary.org/obo/",
    "oio": "http://www.geneontology.org/formats/oboInOwl#",
}
PREFIXES = "".join(f"@prefix {prefix}: <{iri}> .\n" for prefix, iri in NAMESPACES.items())


def write(folder: Path, **files: str) -> list[Path]:
    """`a_ttl="…"` writes a.ttl. Turtle gets the usual prefixes."""
    paths = [folder / name.replace("_", ".") for name in files]
    for path, text in zip(paths, files.values(), strict=True):
        path.write_text(PREFIXES + text if path.suffix == ".ttl" else text, "utf-8")
    return paths


def read(folder: Path, parent_properties=(), **files: str):
    """The files' document, which must pass the checks of the native form."""
    document = read_ontology(write(folder, **files), parent_properties=parent_properties)
    assert from_native(document.to_native()).to_native() == document.to_native()
    return document


def stanzas(*terms: str) -> str:
    """OBO terms, each given as its id and its further lines, with `;` between them."""
    return "".join(f"[Term]\nid: {term.replace(';', chr(10))}\n\n" for term in terms)


def values(entries, key="parents") -> dict:
    """What each entry has under the key, by its id or else its name."""
    return {each.get("id", each["name"]): each[key] for each in entries if key in each}


def tag(engine, *instances: str) -> None:
    """Add a label for each instance, with the instance for its id."""
    engine.add([{"id": each, "vertices": [{"id": "a", "instance": each}]} for each in instances])


def found(engine, query: str) -> list[str]:
    return sorted(result.id for result in engine.search(query, exact=True))
