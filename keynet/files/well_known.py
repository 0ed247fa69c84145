"""Well-known formats that a table of formats does not read, so that its refusal can name them.

Some are read nowhere. The others are read for the other purpose: as labels, or as an ontology.
A table takes `refusals(purpose)` as rows, and drops each one whose name it has a reader for.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

from keynet.files.formats import (
    FormatRow,
    RefusedFormat,
    json_keys,
    magic_bytes,
    starts_with,
    xml_root,
)

Purpose = Literal["labels", "ontology"]

ONTOLOGY_HINT = (
    "Give an OBO, OWL, SKOS, LinkML, SSSOM, UMLS Semantic Network, or native JSON or YAML file."
)
AS_ONTOLOGY_HINT = (
    "Give it to `keynet init TARGET --ontology FILE`, or to `keynet ontology TARGET --update FILE`."
)
_AS_LABELS = f"Register it with `keynet add TARGET FILE`. {ONTOLOGY_HINT}"
_TO_RIS = "Import it into a reference manager such as Zotero, and export RIS or CSL-JSON."
_TO_GRAPHML = "Save it as GraphML, with Gephi, Cytoscape or networkx."
_TO_TABLE = "Export its records as CSV or Parquet."
_TO_SHEET = "Save it as .xlsx or .csv."
_TO_TEXT = 'Put its text in a label: {"id": …, "title": …, "text": …}.'
_TO_TURTLE = "Convert it to Turtle or N-Triples."
_TO_OWL = "Save it as OWL in Turtle or RDF/XML, with Protégé or `robot convert`."
_TO_SKOS = "Convert it to SKOS, or to Keynet's own format."
_UNPACK = "Unpack it first. gzip, bzip2, xz, zip and tar are read as they are."

ZIP = rb"PK(?:\x03\x04|\x05\x06)"
_OFFICE = ZIP + rb".{26}(?=\[Content_Types\]|_rels/|docProps/|word/|ppt/|xl/)"
_OPEN_DOCUMENT = ZIP + rb".{0,47}mimetype.{0,40}application/vnd\.oasis\.opendocument\."
_XML_PROLOG = r"(?:<\?[^>]*>\s*|<!--(?s:.*?)-->\s*)*+"
_HASH_COMMENTS = r"(?:#.*\s*)*+"

is_workbook = magic_bytes(_OFFICE)
is_parquet = magic_bytes(rb"PAR1[\x00-\x08\x0e-\x1f]")
is_graphml = xml_root("graphml")
#: Any text may stand before the first entry, but an entry begins a line.
is_bibtex = starts_with(
    r"(?i)(?:[^@{\[<\"].*+\n\s*+)*?"
    r"@(?:(?:string|preamble|comment)\s*[{(]|[a-z]+\s*[{(]\s*[^\s,=]*\s*,)"
)
#: Some exports open with a few lines that name their provider.
is_ris = starts_with(r"(?:.*\n){0,12}?TY {1,2}- ")
_CSL_VARIABLES = (
    r'"issued"\s*:\s*\{|"(?:container-title|citation-key)"\s*:|"(?:article-journal|paper-conference)"'
    r'|"(?:author|editor)"\s*:\s*\[\s*\{\s*"(?:family|given|literal|[\w-]+-particle)"'
)
is_csl_json = starts_with(
    r'(?s)(?=[\[{])(?!.*"(?:vertices|nodes|@context)"\s*:)'
    rf'(?=.*"type"\s*:\s*")(?=.*(?:{_CSL_VARIABLES}))'
)
is_csl_yaml = starts_with(
    r"(?s)(?=---|%YAML|references:|- |#)(?!.*\b(?:vertices|nodes|types):)(?=.*[\s{]type: )"
    r"(?=.*[\s{](?:issued|container-title|citation-key|family):)"
)
is_obo = starts_with(r"format-version:[ \t]*1\.|\[(?:Term|Typedef)\]")


@dataclass(frozen=True)
class _Known(FormatRow):
    #: What a message calls a file of it: "this is {title}".
    title: str
    #: What to do instead. None, if the format is read for the purpose that it `serves`.
    hint: str | None = None
    #: None, if it may hold anything.
    serves: Purpose | None = "labels"


def _xml(name: str, title: str, hint: str, root: str, namespace: str = "") -> _Known:
    return _Known(name, title, hint, mark=xml_root(root, namespace))


def _binary(name: str, title: str, hint: str, magic: bytes, *suffixes: str) -> _Known:
    return _Known(name, title, hint, magic=magic_bytes(magic), suffixes=suffixes, priority=3)


def _text(name: str, title: str, hint: str | None, start: str, *suffixes: str) -> _Known:
    return _Known(name, title, hint, mark=starts_with(start), suffixes=suffixes)


def _serving(purpose: Purpose | None, *rows: _Known) -> list[_Known]:
    return [replace(row, serves=purpose) for row in rows]


_CATALOGUES = (
    _binary(
        "marc", "MARC 21 (ISO 2709)", _TO_RIS, rb"\d{5}[a-z][a-z][a-z ].{2}22\d{5}.{3}45", ".mrc"
    ),
    _text("marc-text", "MARC in MarcEdit's text form", _TO_RIS, r"=LDR  ", ".mrk"),
    _xml("marcxml", "MARCXML", _TO_RIS, "collection|record", r"loc\.gov/MARC21|marcxchange"),
    _text(
        "marcxml",
        "MARCXML",
        _TO_RIS,
        _XML_PROLOG + r"(?:<collection>\s*)?<record>\s*<(?:leader|controlfield)\b",
    ),
    _xml("mods", "MODS", _TO_RIS, "mods|modsCollection"),
    _xml("mets", "METS", _TO_TABLE, "mets"),
    _xml("ead", "an EAD finding aid", _TO_TABLE, "ead"),
    _xml("oai-pmh", "an OAI-PMH response", _TO_TABLE, "OAI-PMH"),
    _xml("oai-dc", "Dublin Core in plain XML", _TO_TABLE, "dc|dublin_core"),
    _xml("sru", "an SRU response", _TO_TABLE, "searchRetrieveResponse"),
    _xml("onix", "ONIX", _TO_TABLE, "ONIX[Mm]essage"),
    _xml("lido", "LIDO", _TO_TABLE, "lido|lidoWrap"),
    _xml("datacite", "DataCite XML", _TO_RIS, "resource", r"datacite\.org"),
    _xml("tei", "TEI", _TO_TEXT, r"TEI(?:\.2)?|teiCorpus"),
    _xml("jats", "a JATS or DocBook article", _TO_TEXT, "article|pmc-articleset"),
    _xml("feed", "an RSS or Atom feed", _TO_TABLE, "rss|feed"),
    _xml("dblp", "DBLP XML", "Download the records as BibTeX, RIS or RDF.", "dblp"),
    _xml("pubmed-xml", "PubMed XML", _TO_RIS, "PubmedArticle(?:Set)?|MedlineCitationSet"),
    _text(
        "endnote-xml",
        "EndNote XML",
        "Export it from EndNote with the style RefMan (RIS).",
        _XML_PROLOG + r"(?i:<xml>\s*<records>)",
    ),
    _text("endnote", "EndNote's tagged format (Refer)", _TO_RIS, r"%0 \w.*\n%[A-Z0-9] ", ".enw"),
    _text("medline", "MEDLINE (PubMed's format)", _TO_RIS, r"PMID- *\d", ".nbib"),
    _text(
        "wos",
        "Web of Science's plain text",
        "Export the records as RIS or BibTeX.",
        r"FN (?:Clarivate|Thomson|ISI).*\nVR |PT [A-Z]\w*\nAU ",
        ".ciw",
    ),
)
_GRAPHS = (
    _xml("gexf", "GEXF", _TO_GRAPHML, "gexf"),
    _xml("gxl", "GXL", _TO_GRAPHML, "gxl"),
    _xml("xgmml", "XGMML", _TO_GRAPHML, "graph", "XGMML"),
    _xml("trix", "TriX", _TO_TURTLE, "[Tt]ri[Xx]"),
    _xml("osm", "OpenStreetMap XML", "Save its roads as GraphML, with OSMnx.", "osm"),
    _xml("sbml", "SBML", _TO_GRAPHML, "sbml"),
    _text(
        "gml",
        "GML (Graph Modelling Language)",
        _TO_GRAPHML,
        _HASH_COMMENTS + r"(?:(?:Creator|Version)\s.*\s*)*+graph\s*\[\s*\w+\s",
    ),
    _text(
        "dot",
        "Graphviz DOT",
        "Convert it to GraphML, with networkx or Gephi.",
        r"(?:(?:#|//).*\s*|/\*(?s:.*?)\*/\s*)*+"
        r'(?i:(?:strict\s+)?(?:di)?graph)(?:\s+(?:"[^"]*"|[\w.]+))?\s*\{',
        ".dot",
        ".gv",
    ),
    _text("pajek", "a Pajek network", _TO_GRAPHML, r"(?i)(?:%.*\s*)*+\*(?:vertices|network)\s"),
    _text("gdf", "GDF", _TO_GRAPHML, r"nodedef>"),
    _text("matrix-market", "Matrix Market", "Save it as an edge list in CSV.", "%%MatrixMarket"),
)
_DATA = (
    _text(
        "gpi",
        "GPI",
        "Add its GPAD file, or a GAF file, which has the genes' names too.",
        r"!\s*gpi-version",
        ".gpi",
    ),
    _binary(
        "sqlite",
        "an SQLite database",
        "Read it with `keynet import-db TARGET FILE`.",
        rb"SQLite format 3\0",
    ),
    _binary("duckdb", "a DuckDB database", _TO_TABLE, rb".{8}DUCK.\0"),
    _binary("access", "an Access database", _TO_TABLE, rb"\0\x01\0\0Standard (?:Jet|ACE) DB"),
    _binary("hdf5", "HDF5", _TO_TABLE, rb"\x89HDF\r\n"),
    _binary("netcdf", "NetCDF", _TO_TABLE, rb"CDF[\x01\x02\x05]"),
    _binary("avro", "Avro", _TO_TABLE, rb"Obj\x01"),
    _binary("orc", "ORC", _TO_TABLE, rb"ORC(?:[\x00-\x08\x0e-\x1f]|\n[\x00-\x08]|.\0\0)", ".orc"),
    _binary("arrow", "Arrow (Feather)", _TO_TABLE, rb"ARROW1\0|FEA1\0"),
    _binary("pickle", "a Python pickle", _TO_TABLE, rb"\x80[\x02-\x05]"),
    _binary("r-data", "R data", _TO_TABLE, rb"RD[XA][23]\n|X\n\0\0\0[\x02\x03]"),
    _binary("spss", "SPSS data", _TO_TABLE, rb"\$FL[23]@\(#\)"),
    _binary("stata", "Stata data", _TO_TABLE, rb"<stata_dta>"),
    _binary("matlab", "MATLAB data", _TO_TABLE, rb"MATLAB \d\.\d MAT-file"),
    _binary("shapefile", "a shapefile", _TO_TABLE, rb"\0\0\x27\x0a\0{20}"),
    _binary(
        "xls",
        "an .xls workbook, a .doc, or an Office file with a password",
        _TO_SHEET,
        rb"\xd0\xcf\x11\xe0",
    ),
    _binary("ods", "an .ods workbook (OpenDocument)", _TO_SHEET, _OPEN_DOCUMENT + b"spreadsheet"),
    _binary("xlsb", "an .xlsb workbook", _TO_SHEET, _OFFICE + rb".*xl/workbook\.bin"),
    _xml("spreadsheetml", "an XML Spreadsheet 2003", _TO_SHEET, "Workbook", "office:spreadsheet"),
    _text("vcf", "VCF (variant calls)", _TO_TABLE, r"##fileformat=VCF"),
    _text("vcard", "vCard", _TO_TABLE, r"(?i)BEGIN:VCARD"),
    _text(
        "gff",
        "GFF or GTF (genome features)",
        _TO_TABLE,
        r"##gff-version|"
        + _HASH_COMMENTS
        + r"(?:[^\t\n]+\t){3}\d+\t\d+\t[^\t\n]+\t[-+.?]\t[012.]\t",
        ".gff",
        ".gff3",
        ".gtf",
    ),
    _text(
        "fasta",
        "FASTA (sequences)",
        _TO_TABLE,
        r">.*\n[A-Za-z*-]{10,}\s",
        ".fasta",
        ".fa",
        ".faa",
        ".fna",
    ),
    _text("fastq", "FASTQ (sequences)", _TO_TABLE, r"@.*\n[ACGTNacgtn]+\n\+", ".fastq", ".fq"),
    _text("genbank", "a GenBank record", _TO_TABLE, r"LOCUS {3,}\S+ +\d+ (?:bp|aa)"),
    _binary("bam", "BAM, CRAM or BCF", _TO_TABLE, rb"BAM\x01|CRAM[\x01-\x04]|BCF\x02"),
)
_DOCUMENTS = (
    _binary("pdf", "a PDF document", _TO_TEXT, rb"%PDF-\d"),
    _binary("docx", "a Word document (.docx)", _TO_TEXT, _OFFICE + rb"(?!.*xl/work).*word/"),
    _binary("pptx", "a PowerPoint file (.pptx)", _TO_TEXT, _OFFICE + rb"(?!.*xl/work).*ppt/"),
    _binary("odt", "an OpenDocument file", _TO_TEXT, _OPEN_DOCUMENT),
    _binary("epub", "an EPUB book", _TO_TEXT, ZIP + rb".{0,47}mimetype.{0,40}application/epub"),
    _binary("rtf", "an RTF document", _TO_TEXT, rb"\{\\rtf1"),
    _binary(
        "image",
        "an image (PNG, JPEG, GIF or TIFF)",
        "Describe it in a label. Save a grid of heights as ESRI ASCII (.asc).",
        rb"\x89PNG|\xff\xd8\xff|GIF8[79]a.{0,9}[\0\x80-\xff]|II[*+]\0|MM\0[*+]",
    ),
)
_CONTAINERS = _serving(
    None,
    _binary("zstd", "compressed with Zstandard (zstd)", _UNPACK, rb"\x28\xb5\x2f\xfd"),
    _binary("lz4", "compressed with LZ4", _UNPACK, rb"\x04\x22\x4d\x18"),
    _binary("compress", "compressed with compress (.Z)", _UNPACK, rb"\x1f\x9d"),
    _binary("7z", "a 7z archive", _UNPACK, rb"7z\xbc\xaf\x27\x1c"),
    _binary("rar", "a RAR archive", _UNPACK, rb"Rar!\x1a\x07"),
    _binary("hdt", "HDT (binary RDF)", "Convert it to N-Triples, with hdt2rdf.", rb"\$HDT"),
    _text(
        "git-lfs",
        "a Git LFS pointer",
        "Fetch the file itself, with `git lfs pull`.",
        r"version https://git-lfs\.",
    ),
    _text(
        "html",
        "an HTML page",
        "If it was meant to be a download, fetch the raw file and not the page that shows it.",
        _XML_PROLOG + r"(?i:<(?:!doctype\s+html|html|head|body)[\s>])",
        ".html",
        ".htm",
    ),
)
_OTHER_XML = _Known(
    "xml",
    "XML with the root element '{root}'",
    "Of XML, only RDF/XML, OWL/XML and GraphML are read. Convert it to one of those, or to CSV.",
    serves=None,
    mark=lambda file: bool(
        file.xml_root and file.xml_root[0] != "RDF" and "22-rdf-syntax-ns" not in file.text
    ),
    priority=-9,
)
_VOCABULARIES = _serving(
    "ontology",
    _xml(
        "mesh-xml",
        "MeSH XML",
        "Use MeSH's RDF edition (mesh.nt) as the ontology.",
        "(?:Descriptor|Qualifier|Supplemental)RecordSet",
    ),
    _text(
        "mesh-ascii",
        "MeSH in ASCII",
        "Use MeSH's RDF edition (mesh.nt) as the ontology.",
        r"\*NEWRECORD\n",
    ),
    _xml("claml", "ClaML", "Convert it to SKOS.", "ClaML"),
    _xml("tbx", "TBX (a termbase)", _TO_SKOS, "martif|tbx"),
    _xml("zthes", "a Zthes thesaurus", _TO_SKOS, "Zthes"),
    _xml("vdex", "an IMS VDEX vocabulary", _TO_SKOS, "vdex"),
    _xml("lmf", "WordNet LMF", "Use the wordnet's RDF edition.", "LexicalResource"),
    _xml("icd-tabular", "ICD-10-CM's tabular XML", _TO_SKOS, r"ICD10CM\.tabular"),
    _xml("orphadata", "Orphadata XML", "Use Orphanet's ontology, ORDO, in OWL.", "JDBOR"),
    _xml("obo-xml", "OBO-XML", "Use the ontology's .obo, .owl or .json file.", "obo"),
    _xml("fhir-xml", "a FHIR terminology", _TO_SKOS, "CodeSystem|ValueSet|ConceptMap"),
    _xml("xsd", "an XML Schema", "Convert it to OWL.", "schema", "XMLSchema"),
    _text(
        "manchester",
        "OWL's Manchester syntax",
        _TO_OWL,
        _HASH_COMMENTS + r"(?:Prefix:\s+[\w.-]*:\s*<|Ontology:\s+<)",
        ".omn",
    ),
)
#: Tables and JSON, which may well be read as labels.
_VOCABULARY_DATA = _serving(
    "ontology",
    _text(
        "rrf",
        "the UMLS Metathesaurus or RxNorm in RRF",
        "Convert a source to RDF, with umls2rdf. The Semantic Network (SRDEF, SRSTR) is read.",
        r"C\d{7}\|.*\|\n|\d+\|ENG\|",
        ".rrf",
    ),
    _text(
        "rf2",
        "SNOMED CT in RF2",
        "Convert the release to OWL, with the SNOMED OWL Toolkit.",
        r"id\teffectiveTime\tactive\t",
    ),
    _text(
        "omop", "an OMOP vocabulary table", _TO_SKOS, r'(?i)"?concept_id(?:_1)?"?[\t,]"?concept_'
    ),
    _text("loinc", "LOINC's table", "Use LOINC's OWL edition.", r'"?LOINC_NUM"?[\t,]'),
    _text("taxdump", "NCBI's taxonomy dump", "Use ncbitaxon.obo.", r"\d+\t\|\t", ".dmp"),
    _text(
        "mesh-trees",
        "MeSH's list of tree numbers",
        "Use MeSH's RDF edition (mesh.nt) as the ontology.",
        r"Body Regions;A01\n",
    ),
    _text(
        "fhir-json",
        "a FHIR terminology",
        _TO_SKOS,
        r'(?s)\{.*?"resourceType"\s*:\s*"(?:CodeSystem|ValueSet|ConceptMap)"',
    ),
    _Known(
        "sssom-json",
        "SSSOM in JSON",
        "Convert it to SSSOM's TSV, with `sssom convert`.",
        mark=json_keys("mapping_set_id", "mappings"),
    ),
)
_READ_AS_ONTOLOGY = _serving(
    "ontology",
    _Known("obo", "OBO", mark=is_obo, suffixes=(".obo",)),
    _text(
        "ofn",
        "OWL's functional syntax",
        None,
        _HASH_COMMENTS + r"(?:Prefix|Ontology)\s*\(\s*(?:[\w.-]*:\s*=|<)",
        ".ofn",
    ),
    _text(
        "native",
        "Keynet's native format",
        None,
        r'(?s)\{(?:\s*"(?!id"|title"|text")\w+"\s*:\s*(?:"[^"]*"|[\d.]+)\s*,)*\s*'
        r'"(?:types|relations|instances)"\s*:\s*\[(?!.*"(?:vertices|nodes|title|text)"\s*:)',
    ),
    _text(
        "native",
        "Keynet's native format",
        None,
        r"(?ms)(?![\[{])(?=.*^(?:types|relations|instances):\s)(?!.*^(?:id|vertices|nodes):)",
    ),
    _text("linkml", "LinkML", None, r"(?ms)(?![\[{])(?=.*^classes:$)(?=.*^(?:prefixes|imports):$)"),
    _Known("owx", "OWL/XML", mark=xml_root("Ontology", r"\A(?!.*rdf:about)"), suffixes=(".owx",)),
    _text(
        "obographs",
        "OBO Graphs JSON",
        None,
        r'\{\s*(?:"@context"\s*:\s*[^\n]*\s*)?"graphs"\s*:\s*\[\s*\{',
    ),
)
_READ_AS_LABELS = (
    _Known("jsonl", "Keynet's JSON form", mark=starts_with(r'\[?\s*\{[^\[]*"vertices"\s*:\s*\[')),
    _Known("csv", "a table", opening=lambda file: file.suffix in (".csv", ".tsv"), priority=-9),
    _Known("bibtex", "BibTeX", opening=is_bibtex, suffixes=(".bib",), priority=1),
    _Known("csljson", "CSL-JSON", mark=is_csl_json),
    _Known("cslyaml", "CSL in YAML", mark=is_csl_yaml),
    _Known("ris", "RIS", mark=is_ris, suffixes=(".ris",)),
    _Known("graphml", "GraphML", mark=is_graphml, suffixes=(".graphml",)),
    _Known("parquet", "Parquet", magic=is_parquet, suffixes=(".parquet",)),
    _Known("xlsx", "a workbook", magic=is_workbook, priority=2),
    _text("gaf", "GAF", None, r"!\s*gaf-version", ".gaf"),
    _text("gpad", "GPAD", None, r"!\s*gpad?-version", ".gpad"),
    _text("hpoa", "HPOA", None, _HASH_COMMENTS + r"database_id\tdisease_name", ".hpoa"),
    _Known("phenopacket", "a phenopacket", mark=json_keys("phenotypicFeatures")),
)


def refusals(purpose: Purpose) -> list[RefusedFormat]:
    """A row for each well-known format that is not read for this purpose."""
    rows = (*_CATALOGUES, *_GRAPHS, *_DATA, *_DOCUMENTS, *_CONTAINERS, *_VOCABULARIES)
    others = _READ_AS_ONTOLOGY if purpose == "labels" else (*_READ_AS_LABELS, *_VOCABULARY_DATA)
    return [_refusal(row, purpose) for row in (*rows, *others, _OTHER_XML)]


def _refusal(row: _Known, purpose: Purpose) -> RefusedFormat:
    if row.hint is not None:
        message = f"this is {row.title}, which is not read"
        hint = ONTOLOGY_HINT if (purpose, row.serves) == ("ontology", "labels") else row.hint
    elif purpose == "labels":
        message = f"this is an ontology file, not a file of labels: it is in {row.title}"
        hint = AS_ONTOLOGY_HINT
    else:
        message, hint = f"this is a file of labels, not an ontology: it is {row.title}", _AS_LABELS
    return RefusedFormat(
        row.name,
        message,
        hint,
        suffixes=row.suffixes,
        magic=row.magic,
        mark=row.mark,
        opening=row.opening,
        priority=row.priority,
    )
