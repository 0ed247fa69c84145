"""Tables with a row for each edge."""

from __future__ import annotations

from collections.abc import Sequence

from keynet.client.readers.denials import DenialTally
from keynet.client.readers.graphs.coordinates import COORDINATES
from keynet.client.readers.graphs.numbers import CellValue
from keynet.client.readers.graphs.sizes import check_size
from keynet.client.readers.graphs.tables import ColumnRoles, SheetColumns, check_roles
from keynet.client.readers.settings import ReadSettings
from keynet.client.readers.source import Source
from keynet.client.readers.tables.denials import DenialColumns, chosen_column
from keynet.client.readers.tables.values import is_number_or_date
from keynet.errors import InputError
from keynet.graph.columns import Columns, Graph
from keynet.node.routes.costs import bad_cost, is_cost

_OWN_KEYS = ("source", "target", "type", "relation", "cost")


def _headerless_roles(rows: Sequence[list[str]]) -> int:
    """The number of roles that the first row fills as data, or 0 if it may be a header.

    It is data if it has a cost, or if its ends are numbers or occur again.
    """
    first = rows[0]
    thirds = [cells[2] for cells in rows if len(cells) > 2]
    if len(first) > 2 and is_number_or_date(first[2]):
        return 3
    again = any(cell in first[:2] for cells in rows[1:] for cell in cells[:2])
    if not (again or all(map(is_number_or_date, first[:2]))):
        return 0
    return 2 if not thirds else 3 if any(map(is_number_or_date, thirds)) else 0


EDGES = ColumnRoles(
    "edges",
    {
        "source": "source from sourceid fromid src origin start startid subject fromnode"
        " sourcenode startnode node1 u subjectid",
        "target": "target to dest targetid toid dst destination end endid finish object tonode"
        " targetnode endnode node2 v objectid",
        "cost": "cost weight length distance time dist traveltime duration km miles minutes",
        "relation": "relation predicate relationship relationtype edgetype type predicateid",
    },
    ("source", "target"),
    _headerless_roles,
)


def read_edges(source: Source, options: ReadSettings, *, workbook: bool) -> Graph:
    check_roles(options.columns, [*EDGES.headers, *COORDINATES.headers, "negated"])
    table = EDGES.open(source, options, workbook=workbook)
    roles = table.layout.roles
    tally = DenialTally()
    try:
        denials = DenialColumns(table.layout, chosen_column(options.columns))
        table = denials.affirmed(table, tally)
        cells = SheetColumns(table, options, lambda rows: check_size(edges=rows))
    except InputError as error:
        raise error.at(table.name) from None
    tally.note(table.name, options.report)
    sources, targets = cells.ids("source"), cells.ids("target")
    ids = dict.fromkeys(key for ends in zip(sources, targets, strict=True) for key in ends)
    positions = {key: at for at, key in enumerate(ids)}
    edges: Columns = {
        "source": [positions[key] for key in sources],
        "type": cells.texts("relation") if "relation" in roles else [None] * len(cells),
        "target": [positions[key] for key in targets],
    }
    if "cost" in roles:
        edges["cost"] = cells.values(roles["cost"], _check_cost)
    # With no `cost`, the router would take a key named `weight` for it.
    others = cells.others(_OWN_KEYS if "cost" in roles else (*_OWN_KEYS, "weight"))
    return Graph({"id": list(ids)}, edges | others)


def _check_cost(value: CellValue, cell: str) -> None:
    if not is_cost(value):
        otherwise = "name another column with --column cost=HEADER, or none with --column cost="
        raise bad_cost(cell if value is None else value, otherwise=otherwise)
