# A corner of computer science, after the example in Baclawski and Smith's KEYNET paper (1995).
name: computer-science
types:
  - name: Concept
  - {name: Process, parents: [Concept]}
  - {name: Transformation, parents: [Process], synonyms: [translation]}
  - {name: Optimization, parents: [Transformation]}
  - {name: Language, parents: [Concept]}
  - {name: DeclarativeLanguage, parents: [Language]}
  - {name: ImperativeLanguage, parents: [Language]}
  - {name: Technique, parents: [Concept]}
  - {name: Architecture, parents: [Concept]}
  - name: Name
  - name: Year
relations:
  - {name: involves}
  - {name: input, parents: [involves], domain: Process, range: Language}
  - {name: output, parents: [involves], domain: Process, range: Language}
  - {name: uses, parents: [involves], domain: Process, range: Technique}
  - {name: runs on, range: Architecture}
  - {name: named, range: Name}
  - {name: published, range: Year}
instances:
  - {id: "cs:c", name: C, type: ImperativeLanguage}
  - {id: "cs:cstar", name: "C*", type: ImperativeLanguage, parents: ["cs:c"]}
  - {id: "cs:fortran", name: Fortran, type: ImperativeLanguage}
  - {id: "cs:sql", name: SQL, type: DeclarativeLanguage}
  - {id: "cs:search", name: combinatorial search, type: Technique}
  - id: "cs:dp"
    name: dynamic programming
    type: Technique
    parents: ["cs:search"]
    synonyms: [DP]
    related: {"cs:memo": 0.7}
  - {id: "cs:greedy", name: greedy algorithm, type: Technique, parents: ["cs:search"]}
  - {id: "cs:memo", name: memoization, type: Technique}
  - {id: "cs:parallel", name: parallel machine, type: Architecture}
