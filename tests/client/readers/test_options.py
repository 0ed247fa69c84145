from inspect import Parameter, signature
from typing import get_type_hints

from keynet.client.readers.graphs import read_graph
from keynet.client.readers.options import GraphFileOptions, LabelFileOptions, ReadOptions


def declared(options):
    assert not options.__required_keys__
    return get_type_hints(options)


def test_label_file_options_are_the_fields_of_read_options():
    flags = get_type_hints(ReadOptions, localns={"Caller": object})
    del flags["call"], flags["is_graph"], flags["is_query"], flags["extend"], flags["report"]
    assert declared(LabelFileOptions) == flags


def test_graph_file_options_are_the_keywords_of_read_graph():
    hints = get_type_hints(read_graph)
    parameters = signature(read_graph).parameters.values()
    keywords = [each.name for each in parameters if each.kind is Parameter.KEYWORD_ONLY]
    keywords.remove("report")
    assert declared(GraphFileOptions) == {name: hints[name] for name in keywords}
