// The ontology's types and relations, and which relations it allows between which types.

/** The form in which the engine compares names. */
export const fold = (name) => String(name).normalize("NFKC").toLowerCase().replace(/[\s_]/g, "");

/** A type's or a relation's name as the notation reads it back. */
export const term = (name) =>
  (/^[\p{L}\w -]+$/u.test(name) ? name : `"${name.replace(/["\\]/g, "\\$&")}"`);

class Hierarchy {
  #byName = new Map();
  #lineages = new Map();

  constructor(entries = []) {
    this.all = entries.filter((entry) => !entry.obsolete)
      .sort((a, b) => a.name.localeCompare(b.name));
    for (const entry of entries) {
      for (const name of [...(entry.synonyms ?? []), ...(entry.alt_ids ?? [])]) {
        this.#byName.set(fold(name), entry);
      }
    }
    for (const entry of entries) this.#byName.set(fold(entry.name), entry);
  }

  find(name) {
    return name ? this.#byName.get(fold(name)) : undefined;
  }

  /** The entry and all above it. */
  lineage(name) {
    const entry = this.find(name);
    if (!this.#lineages.has(entry)) {
      const found = new Set(entry ? [entry] : []);
      for (const each of found) each.parents?.forEach((parent) => found.add(this.find(parent)));
      this.#lineages.set(entry, found);
    }
    return this.#lineages.get(entry);
  }

  isA(name, above) {
    return this.lineage(name).has(this.find(above));
  }

  /** Those that have the text in their name or a synonym; first those that start with it. */
  containing(text) {
    const sought = fold(text);
    const has = (name) => fold(name).includes(sought);
    const starts = (entry) => fold(entry.name).startsWith(sought);
    return this.all
      .filter(({ name, synonyms = [] }) => [name, ...synonyms].some(has))
      .sort((a, b) => starts(b) - starts(a));
  }
}

export class Schema {
  constructor({ types, relations }) {
    this.types = new Hierarchy(types);
    this.relations = new Hierarchy(relations);
  }

  /** The lists of types that bound a `side`, domain or range: its own, and its parents'. */
  bounds(relation, side) {
    return [...this.relations.lineage(relation)].map((each) => each[side]).filter((b) => b?.length);
  }

  /**
   * Whether a vertex of the type may stand at that side. A label's must lie within the bounds. A
   * query's is `loose`: it stands for all the types below it, and one of those within is enough.
   */
  admits(relation, side, type, loose) {
    const bounds = this.bounds(relation, side);
    const within = (name) => bounds.every((list) => list.some((top) => this.types.isA(name, top)));
    if (!type || within(type)) return true;
    return loose && this.types.all.some(({ name }) => this.types.isA(name, type) && within(name));
  }

  /** The relations that may lead from the one type to the other. Either may be unknown. */
  between(source, target, loose) {
    return this.relations.all.map(({ name }) => name).filter((name) =>
      this.admits(name, "domain", source, loose) && this.admits(name, "range", target, loose));
  }

  /** The type that a side must have, if there is just one. */
  onlyType(relation, side) {
    const [nearest] = this.bounds(relation, side);
    return nearest?.length === 1 ? nearest[0] : undefined;
  }
}
