# The routes are made from this file, and requests are checked against it (description.py).
# `x-lane` names an operation's threads (limits.py), and `x-bulk` allows it a large body.
# The search options are added to /api/search from keynet/operations/options.py.
openapi: 3.1.0
info:
  title: Keynet
  version: "1"
  description: >-
    Search and write the labels of one engine. An engine with a key needs it as a bearer token,
    which only HTTPS keeps secret. A field that is null, or a parameter that is empty, is absent.
security: [{}, {key: []}]

components:
  securitySchemes:
    key: {type: http, scheme: bearer, description: "The text of a search, write or cluster key."}
  responses:
    Error:
      description: >-
        400 bad input; 401 no key or a wrong one; 403 the key may only search, or the request comes
        from another site; 404 no such thing; 408 the body came too slowly; 412 the label exists or
        has changed; 413 the body is too large; 415 it is not JSON; 503 the engine is busy or does
        not answer.
      content:
        application/json:
          schema:
            type: object
            required: [error]
            properties: {error: {$ref: "#/components/schemas/Error"}}
  schemas:
    Error:
      type: object
      required: [message, mend]
      properties:
        message: {type: string}
        mend: {type: [string, "null"]}
        line: {type: integer, description: "Of the body, or of a query or pattern."}
        position:
          type: object
          description: The part of a query or pattern at fault, in Unicode code points from 0.
          required: [start, end]
          properties: {start: {type: integer}, end: {type: integer}}
        further: {type: array, items: {$ref: "#/components/schemas/Error"}}
    Keynet: &keynet
      type: object
      description: >-
        A label or a query in the JSON form. Other keys are kept. A label needs `vertices`, a `title`
        or a `text`; and a query needs `vertices`, `words` or `text_terms`.
      properties:
        id: {description: A label's id.}
        title: {}
        url: {}
        text:
          description: >-
            A label's text, or a list of texts. `abstract`, `description` and `summary` are text too.
        boost: {description: "A number from 1/50,000 to 50,000, which multiplies a label's scores."}
        absent: {description: "The `vertices` that a label denies, and their `edges`. Not searched."}
        words: {description: "A query's plain words, up to 20,000 characters."}
        text_terms:
          description: >-
            The words that a query searches for: up to 10,000 objects with `text`, and perhaps
            `weight`, `phrase`, `absent` and `optional`. Their texts have up to 100,000 characters.
        vertices:
          type: array
          items:
            type: object
            description: >-
              `id`, `type`, `instance`, `name`, `value`, `weight`, `absent`; in a query also `min`,
              `max`, `like`, or `any`, a list of alternatives that each have such keys; in a label
              also `found`, the words that tagging found it in.
        edges: {description: "A list of objects with `source`, `type` and `target`."}
      examples:
        - vertices: [{id: a, type: Plant, instance: potato}, {id: b, type: Ailment}]
          edges: [{source: a, type: treats, target: b}]
    ReturnedKeynet:
      <<: *keynet
      description: A label or a query in the JSON form. If it has no graph, `vertices` is empty.
      required: [vertices]
    Texts: &texts {type: array, items: {type: string}}
    Snippet:
      type: object
      description: >-
        The passage that has the query's words, if the label has any. With `explain` or `labels`.
      required: [text, marks]
      properties:
        text: {type: string, description: "Plain text, with an ellipsis where it is cut."}
        marks:
          type: array
          description: The start and end of each word that matched, in Unicode code points from 0.
          items: {type: array, items: {type: integer}, minItems: 2, maxItems: 2}
    Reading:
      type: object
      description: How a part of some plain words was read.
      required: [start, end, kind, name, absent, id, others]
      properties:
        start: &offset {type: integer, description: In Unicode code points from 0.}
        end: *offset
        kind: {enum: [instance, type, relation, value, words, phrase]}
        name: {type: string}
        absent: &denied {type: boolean, description: Whether the text denies it.}
        id: {type: [string, "null"], description: A concept's id.}
        others:
          type: array
          description: The id and the name of each other instance that it may mean.
          items: {<<: *texts, minItems: 2, maxItems: 2}
    Tag:
      type: object
      description: An instance that a text mentions.
      required: [id, name, start, end, absent]
      properties:
        id: {type: string}
        name: {type: string}
        start: *offset
        end: *offset
        absent: *denied
    Facet:
      type: object
      description: A concept or a value, and how many labels have it or something below it.
      required: [kind, id, name, count, filter, children, more]
      properties:
        kind: {enum: [type, relation, instance, value]}
        id: {type: string}
        name: {type: string}
        count: {type: integer}
        filter: {type: string, description: The notation that keeps just those labels.}
        children:
          type: array
          description: A concept with several parents has its children only under the first.
          items: {$ref: "#/components/schemas/Facet"}
        more: {type: integer, description: "How many instances and values were left out, at any depth."}
    Answer:
      type: object
      required: [complete, notices, results]
      properties:
        complete: {type: boolean, description: False if better labels may be missing.}
        notices: *texts
        total: {type: integer, description: "With `total` or `facets`: how many labels match at all."}
        whole: {type: integer, description: How many of those have the whole query. They come first.}
        facets: {type: array, items: {$ref: "#/components/schemas/Facet"}}
        faceted:
          type: integer
          description: >-
            How many labels the facets count: the whole matches, or else the best 100 near misses.
        results:
          type: array
          items:
            type: object
            required: [id, weight, title, url, explanation]
            properties:
              id: {type: string}
              weight: {type: number, exclusiveMinimum: 0, maximum: 1}
              title: {type: [string, "null"]}
              url: {type: [string, "null"]}
              explanation:
                type: array
                items:
                  type: object
                  required: [fragment, weight, substitution]
                  properties:
                    fragment: {type: string}
                    weight: {type: number, description: Negative for what the query denies.}
                    substitution: {type: [string, "null"]}
              snippet: {$ref: "#/components/schemas/Snippet"}
              label: {$ref: "#/components/schemas/ReturnedKeynet"}
              matched:
                type: object
                description: Positions in the label's `vertices` and `edges`, from 0.
                required: [vertices, edges]
                properties:
                  vertices: &integers {type: array, items: {type: integer}}
                  edges: *integers
    Table:
      type: object
      required: [variables, rows, complete, notices]
      properties:
        variables: *texts
        rows:
          type: array
          items:
            type: array
            items:
              type: [string, number, "null", object]
              required: [id, kind]
              properties:
                id: {type: string}
                kind: {enum: [instance, type, relation, vertex, path]}
                name: {type: string}
                graph: {type: string, description: The label or named graph that has the vertex.}
                steps: {type: array, description: "A path's vertices, with a relation between each two."}
        complete: {type: boolean}
        notices: *texts
    Route:
      type: object
      required: [cost, path, algorithm, approximate, explanation]
      properties:
        cost: {type: [number, "null"], description: Null if there is no route.}
        path: *texts
        algorithm: {type: string}
        approximate: {type: boolean}
        explanation: *texts
    Added:
      type: object
      required: [added, replaced, new_types, new_relations, new_instances, notices]
      properties:
        added: {type: integer}
        replaced: {type: integer}
        new_types: {type: integer}
        new_relations: {type: integer}
        new_instances: {type: integer}
        notices: *texts
    Concept:
      type: object
      description: In the native form. Empty keys are left out, and only an instance has an `id`.
      required: [name, number]
      properties:
        kind: {enum: [type, relation, instance]}
        id: {type: string}
        name: {type: string}
        type: {type: string}
        number: {type: integer}
        definition: {type: string}
        url: {type: string, description: The http or https address of its page at its source.}
        parents: *texts
        children: *texts
        synonyms: *texts
        alt_ids: *texts
        domain: *texts
        range: *texts
        related: {type: object, additionalProperties: {type: number}}
        max_targets: {type: integer}
        max_sources: {type: integer}
        obsolete: {type: boolean}
        replaced_by: *texts
        consider: *texts
        names: {type: object, additionalProperties: {type: string}, description: Of its neighbours.}
    Status:
      type: object
      required: [nodes, counters, may_write]
      properties:
        may_write: {type: boolean, description: Whether the caller's key may write.}
        labels: {type: integer}
        ontology: {type: object}
        log_position: {type: integer}
        index_bytes: {type: integer}
        counters: &counters {type: object, additionalProperties: {type: integer}}
        members: {type: array, items: {type: object}, description: The machines of a cluster.}
        scatter:
          type: object
          description: Whether this machine's home nodes send probes to peers, and why.
          required: [mode, scattering, reason, budget_bytes]
          properties:
            mode: {type: string, enum: [auto, always]}
            scattering: {type: boolean}
            reason: {type: string}
            budget_bytes: {type: integer, description: The largest index that it holds whole.}
        nodes:
          type: array
          items:
            type: object
            required: [machine, node, address, up]
            properties:
              machine: {type: string}
              node: {type: integer}
              address: {type: string}
              up: {type: boolean}
              partitions: {type: integer}
              index_bytes: {type: integer}
              memory_bytes: {type: integer}
              counters: *counters
              latency:
                type: object
                description: >-
                  Since the node started. `counts` has the searches that it answered within each of
                  `bounds_s`, and then one more count, of them all.
                required: [bounds_s, counts, sum_s]
                properties:
                  bounds_s: {type: array, items: {type: number}}
                  counts: *integers
                  sum_s: {type: number}

paths:
  /api/search:
    post:
      operationId: search
      summary: Rank labels. Give one of `query`, `words` and `like`; or filter, sort or count them all.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              properties:
                query: {type: [string, object], description: "Notation, or the JSON form."}
                words:
                  <<: &text {type: string, maxLength: 100000}
                  description: Plain words. The engine reads up to 20,000 characters.
                like: &id {type: string, maxLength: 2000, description: A label's id.}
                labels: &labels
                  {type: boolean, default: false, description: Adds `label` and what matched.}
            example: {query: "(potato) -[treats]-> ()", labels: true, explain: true}
      responses: &answer
        "200":
          description: The results, best first.
          content: {application/json: {schema: {$ref: "#/components/schemas/Answer"}}}
        <<: &body_errors
          <<: &errors
            "400": &error {$ref: "#/components/responses/Error"}
            "401": *error
            "403": *error
            "503": *error
          "408": *error
          "413": *error
          "415": *error
        "404": *error
    get:
      operationId: search_by_get
      summary: Rank labels. Give one of `q` and `like`; or filter, sort or count them all.
      parameters:
        - name: q
          in: query
          schema: *text
          description: Notation, or up to 20,000 characters of plain words. POST a long text.
          example: spud
        - {name: like, in: query, schema: *id}
        - {name: labels, in: query, schema: *labels}
      responses: *answer

  /api/parse:
    post:
      operationId: parse
      summary: Resolve a search box's `text`, or a drawn `graph`, to a JSON form and to notation.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              properties:
                text: {<<: *text, description: "Notation, or up to 20,000 characters of plain words."}
                graph: {$ref: "#/components/schemas/Keynet"}
            example: {text: potato treats bunion}
      responses:
        "200":
          description: >-
            A vertex with an instance has its `name`. It lacks a `type` only if none was given and
            the instance has several.
          content:
            application/json:
              schema:
                type: object
                required: [graph, notation, notices, words, readings]
                properties:
                  graph: {$ref: "#/components/schemas/ReturnedKeynet"}
                  notation: {type: string, description: It leaves out the optional text terms.}
                  notices: *texts
                  words: {type: boolean, description: Whether the text was read as plain words.}
                  readings: {type: array, items: {$ref: "#/components/schemas/Reading"}}
        <<: *body_errors

  /api/tag:
    post:
      operationId: tag
      summary: Find the ontology's instances in texts. Nothing is stored.
      x-lane: exact
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [texts]
              properties:
                texts: *texts
                under:
                  type: [string, array]
                  items: &name {type: string, maxLength: 2000}
                  maxLength: 2000
                  description: Only instances below this concept, or below one of these.
            example: {texts: ["A spud for a bunion, but no warts."]}
      responses:
        "200":
          description: One result for each text, in their order.
          content:
            application/json:
              schema:
                type: object
                required: [results]
                properties:
                  results:
                    type: array
                    items:
                      type: object
                      required: [concepts]
                      properties:
                        concepts: {type: array, items: {$ref: "#/components/schemas/Tag"}}
        <<: *body_errors

  /api/match:
    post:
      operationId: match
      summary: Every match of a pattern, or of the template with that name.
      x-lane: exact
      parameters:
        - &format {name: format, in: query, schema: &form {type: string, enum: [json, csv], default: json}}
        - &names
          name: names
          in: query
          schema: &flag {type: boolean, default: false}
          description: In CSV, follow each column with one of its instances' names and labels' titles.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [pattern]
              properties:
                pattern: *text
                graph: &graph {type: string, maxLength: 2000, description: A named graph or a label.}
                each: *flag
                bind: &bind {type: object, additionalProperties: {type: [string, number]}}
                limit: &limit {type: integer, minimum: 0}
                timeout: &timeout {type: number, exclusiveMinimum: 0, maximum: 3600, default: 30}
                wait: &wait
                  type: boolean
                  default: true
                  description: If false, a long build of the edge index gives an incomplete answer at once.
                format: {type: string, enum: [json, csv]}
            example: {pattern: "(?a) -[treats]-> (?b)"}
      responses:
        "200": &table
          description: >-
            Streamed. An incomplete CSV ends in a line that starts with INCOMPLETE, and its transfer
            is broken off.
          content:
            application/json: {schema: {$ref: "#/components/schemas/Table"}}
            text/csv: {schema: {type: string}}
        <<: *body_errors
    get:
      operationId: match_by_get
      summary: The same, as a link.
      x-lane: exact
      parameters:
        - {name: pattern, in: query, required: true, schema: *text, example: "(?a Plant)"}
        - {name: graph, in: query, schema: *graph}
        - {name: each, in: query, schema: *flag}
        - {name: bind, in: query, content: {application/json: {schema: *bind}}}
        - {name: limit, in: query, schema: *limit}
        - {name: timeout, in: query, schema: *timeout}
        - {name: wait, in: query, schema: *wait}
        - *format
        - *names
      responses: &tables {"200": *table, <<: *errors}

  /api/edges:
    get:
      operationId: edges
      summary: The edges with whichever ends and relation are given, as source, relation, index, target.
      x-lane: exact
      parameters:
        - {name: source, in: query, schema: *text}
        - {name: relation, in: query, schema: *text}
        - {name: target, in: query, schema: *text}
        - {name: graph, in: query, schema: *graph}
        - {name: limit, in: query, schema: *limit}
        - {name: timeout, in: query, schema: *timeout}
        - {name: wait, in: query, schema: *wait}
        - *format
        - *names
      responses: *tables

  /api/route:
    post:
      operationId: route
      summary: The cheapest path in a named graph or a label.
      x-lane: exact
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [graph, source, target]
              properties:
                graph: *graph
                source: {type: [string, integer]}
                target: {type: [string, integer]}
                where: *text
                max_slope: &max_slope {type: number, minimum: 0}
                algorithm: *text
                approximate: *flag
                timeout: *timeout
            example: {graph: roads, source: a, target: c}
      responses:
        "200": &route
          description: The route, and how it was found.
          content: {application/json: {schema: {$ref: "#/components/schemas/Route"}}}
        <<: *body_errors
    get:
      operationId: route_by_get
      summary: The same, as a link.
      x-lane: exact
      parameters:
        - {name: graph, in: query, required: true, schema: *graph, example: roads}
        - {name: source, in: query, required: true, schema: *text, example: a}
        - {name: target, in: query, required: true, schema: *text, example: c}
        - {name: where, in: query, schema: *text}
        - {name: max_slope, in: query, schema: *max_slope}
        - {name: algorithm, in: query, schema: *text}
        - {name: approximate, in: query, schema: *flag}
        - {name: timeout, in: query, schema: *timeout}
      responses: {"200": *route, <<: *errors}

  /api/graphs:
    get:
      operationId: graphs
      summary: The named graphs.
      x-lane: exact
      responses:
        "200":
          description: Each with its size.
          content:
            application/json:
              schema:
                type: object
                required: [graphs]
                properties:
                  graphs:
                    type: array
                    items:
                      type: object
                      required: [name, vertices, edges]
                      properties:
                        name: {type: string}
                        vertices: {type: integer}
                        edges: {type: integer}
        <<: *errors

  /api/definitions:
    get:
      operationId: definitions
      summary: The stored templates, rules and routines, and the built-in ones.
      x-lane: exact
      responses:
        "200":
          description: Each with its text.
          content:
            application/json:
              schema:
                type: object
                required: [definitions]
                properties:
                  definitions:
                    type: array
                    items:
                      type: object
                      required: [name, kind, parameters, text, built_in]
                      properties:
                        name: {type: string}
                        kind: {type: string}
                        parameters: *texts
                        text: {type: string}
                        built_in: {type: boolean}
        <<: *errors

  /api/templates/{name}:
    post:
      operationId: build
      summary: Register a label for each row of a template's arguments, all or none.
      x-lane: write
      parameters:
        - {name: name, in: path, required: true, schema: {type: string}, example: remedy}
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [rows]
              properties:
                rows:
                  type: array
                  items: {type: object, additionalProperties: {type: [string, number]}}
                extend: *flag
            example: {rows: [{plant: sage, ailment: wart}]}
      responses:
        "200": &added
          description: Stored, and searchable.
          content: {application/json: {schema: {$ref: "#/components/schemas/Added"}}}
        "404": *error
        <<: *body_errors

  /api/labels:
    get:
      operationId: list_labels
      summary: A page of labels, in the order of registration.
      parameters:
        - name: after
          in: query
          description: The `next` of the page before.
          schema: {type: integer, minimum: 0, default: 0}
        - name: limit
          in: query
          description: A page also ends once it has 256 KiB.
          schema: {type: integer, minimum: 1, maximum: 1000, default: 100}
      responses:
        "200":
          description: "`next` is null on the last page."
          content:
            application/json:
              schema:
                type: object
                required: [labels, next]
                properties:
                  labels: {type: array, items: {$ref: "#/components/schemas/ReturnedKeynet"}}
                  next: {type: [integer, "null"]}
        <<: *errors
    post:
      operationId: add_labels
      summary: Register labels, all or none. The same id replaces.
      x-lane: write
      x-bulk: true
      parameters:
        - &extend {name: extend, in: query, schema: *flag, description: Admit new types and relations.}
        - &strict
          name: strict
          in: query
          schema: *flag
          description: Refuse new instances, and edges outside a relation's domain or range.
        - &tag
          name: tag
          in: query
          schema: *flag
          description: >-
            Add up to 300 instances that the title and text mention, as vertices with `found`.
        - &under {name: under, in: query, schema: *name, description: Tag only below this concept.}
      requestBody:
        required: true
        content:
          application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Keynet"}}}
          application/jsonl: &lines {schema: {type: string, description: A label on each line.}}
          application/x-ndjson: *lines
      responses: {"200": *added, <<: *body_errors}

  /api/labels/{id}:
    get:
      operationId: get_label
      summary: A label as it was registered.
      parameters:
        - &label_id {name: id, in: path, required: true, schema: *id, example: remedy-1}
        - {name: named, in: query, schema: *flag, description: Fill in vertices' names and types.}
      responses:
        "200":
          description: The label.
          headers:
            ETag: {description: "For `If-Match`. Not with `named`.", schema: {type: string}}
          content: {application/json: {schema: {$ref: "#/components/schemas/ReturnedKeynet"}}}
        "404": *error
        <<: *errors
    put:
      operationId: put_label
      summary: Register a label under this id.
      x-lane: write
      parameters:
        - *label_id
        - *extend
        - *strict
        - *tag
        - *under
        - name: If-None-Match
          in: header
          description: "`*` refuses to replace a label."
          schema: {type: string, enum: ["*"]}
        - &if_match
          name: If-Match
          in: header
          description: The `ETag` that the label was read with. Refuses if it has changed since.
          schema: {type: string}
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/Keynet"}}}
      responses: {"200": *added, "201": *added, "404": *error, "412": *error, <<: *body_errors}
    delete:
      operationId: delete_label
      summary: Remove a label.
      x-lane: write
      parameters: [*label_id, *if_match]
      responses:
        "200":
          description: It is gone.
          content:
            application/json:
              schema: {type: object, required: [removed], properties: {removed: {const: 1}}}
        "412": *error
        "404": *error
        <<: *errors

  /api/ontology:
    get:
      operationId: ontology
      summary: The types and relations.
      responses:
        "200":
          description: The native form, without instances.
          content:
            application/json:
              schema:
                type: object
                required: [name, id, major, minor, types, relations]
                properties:
                  name: {type: string}
                  id: {type: integer}
                  major: {type: integer}
                  minor: {type: integer}
                  types: &concepts {type: array, items: {$ref: "#/components/schemas/Concept"}}
                  relations: *concepts
        <<: *errors

  /api/concepts:
    get:
      operationId: concepts
      summary: The concepts with this id, name or synonym; else instances that start so.
      parameters:
        - {name: name, in: query, required: true, schema: *name, example: spud}
      responses:
        "200":
          description: One with just that id comes first.
          content:
            application/json:
              schema: {type: object, required: [concepts], properties: {concepts: *concepts}}
        "404": *error
        <<: *errors

  /api/complete:
    get:
      operationId: complete
      summary: The concepts whose name, synonym or id, or a word of a name, starts so.
      parameters:
        - {name: prefix, in: query, schema: {<<: *name, default: ""}, example: pot}
        - name: kind
          in: query
          schema: {type: string, enum: [type, relation, instance, label]}
          description: "`label` gives labels by title or id, which are otherwise left out."
        - name: near
          in: query
          schema: *flag
          description: Instead, the instances that `prefix` may be a misspelling of.
        - {name: type, in: query, schema: *name, description: Only instances of this type.}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 100, default: 10}}
      responses:
        "200":
          description: Best first.
          content:
            application/json:
              schema:
                type: object
                required: [completions, complete]
                properties:
                  complete: {type: boolean, description: False if a longer prefix may find more.}
                  completions:
                    type: array
                    items:
                      type: object
                      required: [kind, id, name, type, matched, text]
                      properties:
                        kind: {enum: [type, relation, instance, label]}
                        id: {type: string}
                        name: {type: string}
                        type: {type: [string, "null"], description: An instance's type.}
                        matched: {type: string, description: "The name, synonym or id that fitted."}
                        text: {type: string, description: "What means just it in the notation, quoted if need be."}
        <<: *errors

  /api/status:
    get:
      operationId: status
      summary: Counts and sizes, and what each node says of itself.
      responses:
        "200":
          description: The status.
          content: {application/json: {schema: {$ref: "#/components/schemas/Status"}}}
        <<: *errors

  /metrics:
    get:
      operationId: metrics
      summary: This machine's status, for Prometheus.
      responses:
        "200": {description: The text format., content: {text/plain: {schema: {type: string}}}}
        <<: *errors

  /api/openapi.json:
    get:
      operationId: openapi
      summary: This description.
      security: []
      responses:
        "200": {description: OpenAPI 3.1., content: {application/json: {schema: {type: object}}}}
        <<: *errors
