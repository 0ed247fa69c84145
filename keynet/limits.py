"""The bounds on files and on the engine. docs/limits.md lists them all."""

MAX_LINE_BYTES = 16 * 2**20
#: Of JSON, YAML and RDF.
MAX_FILE_NESTING = 64
#: A format that cannot be streamed is read whole, up to this size once decompressed.
MAX_DOCUMENT_BYTES = 2**30
#: Such a file, or a table, may be this many times its compressed size, once past the second figure.
MAX_EXPANSION, UNCHECKED_EXPANSION_BYTES = 250, 4 * 2**20
#: One label as a file spells it, which may be far longer than its JSON: its values in JSON or YAML,
MAX_RECORD_CHARS, MAX_RECORD_VALUES = 16 * 2**20, 1_000_000
#: and its rows in a table or statements in RDF.
MAX_RECORD_ROWS, MAX_RECORD_ROWS_CHARS = 200_000, 64 * 2**20
#: One graph of RDF, which may be a catalogue of many labels; and its size in JSON-LD.
MAX_RDF_STATEMENTS = 5_000_000
MAX_JSON_LD_VALUES, MAX_JSON_LD_CHARS = 2_000_000, 256 * 2**20
#: YAML aliases may repeat this many times the size of their file, or of a 100 kB file.
MAX_ALIAS_GROWTH = 10
MAX_COLUMNS = 16_384
#: Of a workbook's sheet.
MAX_SHEET_ROWS = 1_048_576
#: A table may have this many empty cells, and the second figure more for each that is filled.
MAX_EMPTY_CELLS, MAX_EMPTY_CELLS_PER_FILLED = 10_000_000, 200

MAX_NAME_CHARS = 2_000
#: A concept's definition is cut to this length.
MAX_DESCRIPTION_CHARS = 10_000
#: The longest chain of is-a steps.
MAX_DEPTH = 200
MAX_CARDINALITY = 2**31

MAX_LABEL_VERTICES = 5_000
MAX_LABEL_EDGES = 10_000
MAX_VERTEX_TYPES = 64
MAX_LABEL_BYTES = 2 * 2**20
MAX_ID_CHARS = 2_000
MAX_TITLE_CHARS = 20_000

MAX_QUERY_VERTICES = 1_000
MAX_QUERY_EDGES = 2_000
MAX_QUERY_CHARS = 100_000
#: Plain words: about five pages. Names beyond so many vertices are searched for as words.
MAX_QUESTION_CHARS = 20_000
MAX_READ_VERTICES = 200
MAX_TEXT_TERMS = 10_000
#: What one call tags; a longer text is cut between sentences. And what `add --tag` adds to a label.
MAX_TAGGED_CHARS = 200_000
MAX_FOUND_VERTICES = 300
MAX_TOP = 10_000
MAX_OFFSET = 100_000
#: Of filters, of exclusions, and of facets asked for by name.
MAX_FILTERS = 100
MAX_FACET_SIZE = 1_000
#: Of the alternatives in one vertex.
MAX_OPTIONS = 1_000
MAX_BOOST = 50_000
MAX_COMPLETIONS = 100
#: A query's probes. Broadened ones give way first; a query that still has more is refused.
MAX_THREADS = 64
MAX_PROBES = 100_000
#: The substitutes of one concept; the strongest are kept.
MAX_SUBSTITUTES = 64
#: The stored values, and buckets of them, that the ranges and wildcards of one query may stand for.
MAX_ALTERNATIVES = 50_000
#: The tries of `--exact` to lay the query over one label.
MAX_MATCH_STEPS = 200_000
#: A search that is still going after this long gives what it has, marked incomplete.
SEARCH_TIME_S = 20.0
#: Bad labels reported from one `add` before it gives up.
MAX_FAULTS = 20
#: What a dry run lists of each kind, and the records that `--skip-bad` lists. The rest are counted.
MAX_LISTED, MAX_LISTED_SKIPS = 1_000, 10_000
#: A sync that would remove over half of a source's labels, and more than this, needs `--force`.
MAX_UNASKED_REMOVALS = 10
#: How long a write waits for another process's to end.
WRITE_WAIT_S = 600.0
#: How long it waits for a cluster's log to answer.
LOG_WAIT_S = 10.0
#: How long reads wait at a machine that lacks writes: if it is catching up, and if it is stuck.
CATCH_UP_WAIT_S, STALE_WAIT_S = 30.0, 5.0
#: Waiting writes of up to the first size are committed together, up to the second size and so many.
MAX_GROUPED_WRITE_BYTES, MAX_GROUP_BYTES, MAX_GROUP_WRITES = 64 * 2**10, 2**20, 256

MAX_GRAPH_VERTICES = 5_000_000
MAX_GRAPH_EDGES = 5_000_000
MAX_GRAPH_BYTES = 900 * 2**20
#: The keys that the vertices of one named graph may have among them, and likewise its edges.
MAX_GRAPH_KEYS = 100
#: How long the engine works on a pattern, an update or a route, unless told; and at most.
EXACT_TIME_S, MAX_EXACT_TIME_S = 30.0, 3_600.0
#: The edges, types and templates that one pattern or rule joins. SQLite's bound is 64.
MAX_JOINS = 60
MAX_NESTING = 30
#: A bound on the hops of a repeated edge.
MAX_HOPS = 9_999
MAX_DEFINITIONS_CHARS = 1_000_000
#: A GDB file may have facts too.
MAX_GDB_CHARS = 64_000_000
#: What the rules of one name may derive, and in how many rounds if they compute new values.
MAX_DERIVED_ROWS = 5_000_000
MAX_RULE_ROUNDS = 10_000
MAX_RULE_DEPTH = 50
#: The rounds of a repeated update, and the matches that all of them may act on.
MAX_UPDATE_ROUNDS = 1_000
MAX_UPDATE_MATCHES = 2_000_000
#: At a served engine: patterns and routes being worked on, answers being read, and how long a
#: reader may pause.
MAX_EXACT_WORKERS = 8
MAX_OPEN_ANSWERS = 64
ANSWER_TIME_S = 300.0
#: What one call of an MCP tool gives: characters of JSON, results of a search, and rows of a match.
MAX_TOOL_CHARS, MAX_TOOL_RESULTS, MAX_TOOL_ROWS = 24_000, 50, 200

MAX_UDP_BYTES = 65_536
MAX_DATAGRAM_BYTES = 1_400
SEAL_BYTES = 43
#: What is left of a datagram when it is relayed and sealed.
MAX_PACKET_BYTES = MAX_DATAGRAM_BYTES - 12 - SEAL_BYTES
#: The paper's packets are also taken up to this size, from senders that do not make pieces.
MAX_ACCEPTED_DATAGRAM_BYTES = 16_384
#: A bundle between a front-end and its own nodes, which never leaves the machine.
MAX_LOCAL_BUNDLE_BYTES = 8_192
MAX_PIECES = 2_048
MAX_MESSAGE_BYTES = 64 * 2**20
#: Half-received keynets and calls, and replies kept for repeating, in one process.
MAX_ASSEMBLIES = 1_024
MAX_HELD_BYTES = 256 * 2**20
ASSEMBLY_TIME_S = 10.0
#: Searches under way at one home node. More are shed as busy.
MAX_PENDING_SEARCHES = 256
#: So are queries that waited this long to reach it, once they all have for so long.
MAX_QUEUE_S, OVERLOAD_S = 0.04, 0.5
MAX_PENDING_CALLS = 1_024
#: Files being sent to a served engine at one time, and how long one may pause.
MAX_UPLOADS = 32
UPLOAD_TIME_S = 600.0
MAX_NODES = 64
MAX_REPLICAS = 8

DEFAULT_PORT = 7_195
