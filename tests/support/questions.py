"""Questions on Chinook and DrugMechDB, as patterns and in SQL or SPARQL, for tests and benchmarks.

In SPARQL, `:` holds types and relations, and `<urn:i:…>` is an instance.
"""

from typing import NamedTuple


class Question(NamedTuple):
    name: str
    pattern: str
    sparql: str
    sql: str = ""
    each: bool = False


CHINOOK_RULES = """
(?e) -[is under]-> (?boss) :- (?e) -[ReportsTo]-> (?boss).
(?e) -[is under]-> (?boss) :- (?e) -[ReportsTo]-> () -[is under]-> (?boss).
"""
CHINOOK = [
    Question(
        "one row's columns",
        "(Track:1234) -[Name]-> (?name), (Track:1234) -[Milliseconds]-> (?length)",
        "SELECT ?name ?length { <urn:i:Track:1234> :Name ?name; :Milliseconds ?length }",
        "SELECT Name, Milliseconds FROM Track WHERE TrackId = 1234",
    ),
    Question(
        "an artist's tracks",
        '(?t) -[AlbumId]-> () -[ArtistId]-> () -[Name]-> ("Queen"), (?t) -[Name]-> (?name)',
        'SELECT ?t ?name { ?r :Name "Queen". ?a :ArtistId ?r. ?t :AlbumId ?a; :Name ?name }',
        """SELECT 'Track:' || TrackId, t.Name FROM Track t JOIN Album USING (AlbumId)
        JOIN Artist r USING (ArtistId) WHERE r.Name = 'Queen'""",
    ),
    Question(
        "every track with its album and artist",
        "(?t Track) -[AlbumId]-> (?album) -[ArtistId]-> (?artist)",
        "SELECT ?t ?album ?artist { ?t a :Track; :AlbumId ?album. ?album :ArtistId ?artist }",
        """SELECT 'Track:' || TrackId, 'Album:' || AlbumId, 'Artist:' || ArtistId
        FROM Track JOIN Album USING (AlbumId)""",
    ),
    Question(
        "long tracks",
        "(?t) -[Milliseconds]-> (?length), ?length > 1000000",
        "SELECT ?t ?length { ?t :Milliseconds ?length FILTER (?length > 1000000) }",
        "SELECT 'Track:' || TrackId, Milliseconds FROM Track WHERE Milliseconds > 1000000",
    ),
    Question(
        "customers who bought jazz",
        "(?c) <-[CustomerId]- () <-[InvoiceId]- () -[TrackId]-> () -[GenreId]-> (Genre:2)",
        """SELECT DISTINCT ?c { ?t :GenreId <urn:i:Genre:2>. ?l :TrackId ?t; :InvoiceId ?i.
        ?i :CustomerId ?c }""",
        """SELECT DISTINCT 'Customer:' || CustomerId FROM Invoice JOIN InvoiceLine USING (InvoiceId)
        JOIN Track USING (TrackId) WHERE GenreId = 2""",
    ),
    Question(
        "customers in their agent's country",
        "(?c Customer) -[SupportRepId]-> (?e), ?c.Country = ?e.Country",
        "SELECT ?c ?e { ?c a :Customer; :SupportRepId ?e; :Country ?x. ?e :Country ?x }",
        """SELECT 'Customer:' || CustomerId, 'Employee:' || EmployeeId FROM Customer c
        JOIN Employee e ON SupportRepId = EmployeeId AND c.Country = e.Country""",
    ),
    Question(
        "everyone's superiors, by a rule",
        "(?e) -[is under]-> (?boss)",
        "SELECT ?e ?boss { ?e :ReportsTo+ ?boss }",
        """WITH RECURSIVE under(e, boss) AS (
            SELECT EmployeeId, ReportsTo FROM Employee WHERE ReportsTo IS NOT NULL
            UNION SELECT EmployeeId, boss FROM Employee JOIN under ON ReportsTo = e)
        SELECT 'Employee:' || e, 'Employee:' || boss FROM under""",
    ),
    Question(
        "artists with no album",
        "(?a Artist), not (?a) <-[ArtistId]- ()",
        "SELECT ?a { ?a a :Artist FILTER NOT EXISTS { ?x :ArtistId ?a } }",
        """SELECT 'Artist:' || ArtistId FROM Artist
        WHERE ArtistId NOT IN (SELECT ArtistId FROM Album)""",
    ),
    Question(
        "tracks in each genre",
        "(?t Track) -[GenreId]-> (?genre), ?n = count(?t)",
        "SELECT ?genre (COUNT(?t) AS ?n) { ?t a :Track; :GenreId ?genre } GROUP BY ?genre",
        "SELECT 'Genre:' || GenreId, count(*) FROM Track GROUP BY GenreId",
    ),
    Question(
        "sales by country",
        """(?line) -[InvoiceId]-> (?i), ?sales = sum(?line.UnitPrice * ?line.Quantity)
        return ?i.BillingCountry, ?sales""",
        """SELECT ?country (SUM(?p * ?q) AS ?sales) { ?l :Quantity ?q; :UnitPrice ?p; :InvoiceId ?i.
        ?i :BillingCountry ?country } GROUP BY ?country""",
        """SELECT BillingCountry, sum(UnitPrice * Quantity) FROM InvoiceLine
        JOIN Invoice USING (InvoiceId) GROUP BY 1""",
    ),
    Question(
        "the five longest albums",
        """(?t Track) -[AlbumId]-> (?album) return ?album, ?length = sum(?t.Milliseconds)
        order by ?length desc limit 5""",
        """SELECT ?album (SUM(?ms) AS ?length) { ?t a :Track; :AlbumId ?album; :Milliseconds ?ms }
        GROUP BY ?album ORDER BY DESC(?length) LIMIT 5""",
        """SELECT 'Album:' || AlbumId, sum(Milliseconds) FROM Track
        GROUP BY AlbumId ORDER BY 2 DESC LIMIT 5""",
    ),
    Question(
        "pairs of customers in one city",
        "(?a Customer) -[City]-> (?city) <-[City]- (?b Customer), ?a != ?b",
        """SELECT ?a ?city ?b { ?a a :Customer; :City ?city. ?b :City ?city; a :Customer
        FILTER (?a != ?b) }""",
        """SELECT 'Customer:' || a.CustomerId, City, 'Customer:' || b.CustomerId
        FROM Customer a JOIN Customer b USING (City) WHERE a.CustomerId != b.CustomerId""",
    ),
    Question(
        "title tracks",
        "(?t) -[AlbumId]-> (?album) -[Title]-> (?title) <-[Name]- (?t)",
        "SELECT ?t ?album ?title { ?album :Title ?title. ?t :Name ?title; :AlbumId ?album }",
        """SELECT 'Track:' || TrackId, 'Album:' || AlbumId, Title FROM Track
        JOIN Album USING (AlbumId) WHERE Name = Title""",
    ),
    Question(
        "one quarter's large invoices",
        "(?i) -[InvoiceDate]-> (2023-01..2023-03), ?total = ?i.Total, ?total >= 5",
        """SELECT ?i ?total { ?i :InvoiceDate ?d; :Total ?total
        FILTER (?d >= "2023-01" && ?d < "2023-04" && ?total >= 5) }""",
        """SELECT 'Invoice:' || InvoiceId, Total FROM Invoice
        WHERE InvoiceDate >= '2023-01' AND InvoiceDate < '2023-04' AND Total >= 5""",
    ),
    Question(
        "tracks by a wildcard",
        '(?t) -[Composer]-> (?composer "*mercury*")',
        'SELECT ?t ?c { ?t :Composer ?c FILTER CONTAINS(LCASE(?c), "mercury") }',
        "SELECT 'Track:' || TrackId, Composer FROM Track WHERE Composer LIKE '%mercury%'",
    ),
    Question(
        "a playlist's artists",
        """(Playlist:16) <-[PlaylistId]- (?entry), ?artist = ?entry.TrackId.AlbumId.ArtistId.Name
        return ?artist""",
        """SELECT DISTINCT ?artist { ?e :PlaylistId <urn:i:Playlist:16>;
        :TrackId/:AlbumId/:ArtistId/:Name ?artist }""",
        """SELECT DISTINCT r.Name FROM PlaylistTrack JOIN Track USING (TrackId)
        JOIN Album USING (AlbumId) JOIN Artist r USING (ArtistId) WHERE PlaylistId = 16""",
    ),
    Question(
        "genres by media types",
        "(?genre Genre), (?medium MediaType)",
        "SELECT ?genre ?medium { ?genre a :Genre. ?medium a :MediaType }",
        "SELECT 'Genre:' || GenreId, 'MediaType:' || MediaTypeId FROM Genre, MediaType",
    ),
    Question(
        "the columns that hold Calgary",
        '(?row ?table) -[?column]-> ("Calgary") return ?table, ?column',
        'SELECT DISTINCT ?table ?column { ?row ?column "Calgary"; a ?table }',
        """SELECT 'Customer', 'City' FROM Customer WHERE City = 'Calgary'
        UNION SELECT 'Employee', 'City' FROM Employee WHERE City = 'Calgary'
        UNION SELECT 'Invoice', 'BillingCity' FROM Invoice WHERE BillingCity = 'Calgary'""",
    ),
]

_INHIBITS = ":decreases_activity_of"
DRUGMECHDB = [
    Question(
        "what inhibits one protein",
        "(?drug Drug) -[decreases activity of]-> (UniProt:P35354)",
        f"SELECT ?drug {{ ?drug {_INHIBITS} <urn:i:UniProt:P35354>; a :Drug }}",
    ),
    Question(
        "every inhibition",
        "(?drug Drug) -[decreases activity of]-> (?protein Protein)",
        f"SELECT ?drug ?protein {{ ?drug a :Drug; {_INHIBITS} ?protein. ?protein a :Protein }}",
    ),
    Question(
        "drug, protein, process",
        """(?d Drug) -[decreases activity of]-> (?p Protein)
        -[participates in]-> (?b BiologicalProcess)""",
        f"""SELECT ?d ?p ?b {{ ?p :participates_in ?b; a :Protein. ?b a :BiologicalProcess.
        ?d {_INHIBITS} ?p; a :Drug }}""",
    ),
    Question(
        "drugs that share aspirin's targets",
        "(MESH:D001241) -[decreases activity of]-> (?p) <-[decreases activity of]- (?other Drug)",
        f"""SELECT ?p ?other {{ <urn:i:MESH:D001241> {_INHIBITS} ?p.
        ?other {_INHIBITS} ?p; a :Drug }}""",
    ),
    Question(
        "a general relation and type",
        "(?a ChemicalSubstance) -[regulates]-> (?b BiologicalProcess)",
        "SELECT ?a ?b { ?a a :ChemicalSubstance; :regulates ?b. ?b a :BiologicalProcess }",
    ),
    Question(
        "triangles",
        """(?a) -[decreases activity of]-> (?b) -[positively regulates]-> (?c)
        <-[negatively regulates]- (?a)""",
        f"""SELECT ?a ?b ?c {{ ?a :negatively_regulates ?c; {_INHIBITS} ?b.
        ?b :positively_regulates ?c }}""",
    ),
    Question(
        "the most inhibited",
        "(?d Drug) -[decreases activity of]-> (?p), ?n = count(?d), ?n >= 20",
        f"""SELECT ?p (COUNT(?d) AS ?n) {{ ?d a :Drug; {_INHIBITS} ?p }}
        GROUP BY ?p HAVING (COUNT(?d) >= 20)""",
    ),
    Question(
        "inhibited and never activated",
        "(?p Protein) <-[decreases activity of]- (), not (?p) <-[increases activity of]- ()",
        f"""SELECT DISTINCT ?p {{ ?p a :Protein. ?d {_INHIBITS} ?p
        FILTER NOT EXISTS {{ ?x :increases_activity_of ?p }} }}""",
    ),
    Question(
        "all that a protein sets off",
        "(UniProt:P35354) -[positively regulates+]-> (?effect)",
        "SELECT ?effect { <urn:i:UniProt:P35354> :positively_regulates+ ?effect }",
    ),
    Question(
        "a chain within each mechanism",
        """(?d Drug) -[decreases activity of]-> (?p Protein) -[participates in]-> (?b)
        return ?label, ?d, ?b""",
        f"""SELECT DISTINCT ?g ?d ?b {{ GRAPH ?g {{ ?p :participates_in ?b; a :Protein.
        ?d {_INHIBITS} ?p; a :Drug }} }}""",
        each=True,
    ),
]


def comparable(rows):
    """In one order, with sums rounded."""
    rounded = (
        tuple(round(float(c), 6) if isinstance(c, int | float) else c for c in r) for r in rows
    )
    return sorted(rounded, key=repr)
