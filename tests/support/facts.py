"""Small labels and graphs from triples, and matches as tuples."""


def graph(*triples):
    """A word with a colon is an instance, of the type before the colon. All else is a value."""
    vertices, edges = {}, []

    def vertex(term):
        if isinstance(term, str) and ":" in term and term[0].isalpha():
            vertices[term] = {"id": term, "type": term.partition(":")[0], "instance": term}
            return term
        key = f"value{len(vertices)}"
        vertices[key] = {"id": key, "type": "Text" if isinstance(term, str) else "Number"}
        vertices[key]["value"] = term
        return key

    for source, relation, target in triples:
        edges.append({"source": vertex(source), "type": relation, "target": vertex(target)})
    return {"vertices": list(vertices.values()), "edges": edges}


def rows_as_labels(*triples):
    """A label for each source, as a database's rows become."""
    sources = dict.fromkeys(source for source, _, _ in triples)
    return [{"id": s, **graph(*(each for each in triples if each[0] == s))} for s in sources]


def found(engine, pattern, **options):
    return sorted((tuple(match.values()) for match in engine.match(pattern, **options)), key=repr)
