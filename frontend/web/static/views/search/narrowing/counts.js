// The facets of one search, as branches that are counted further when they are opened.

import { post } from "../../../shell/api.js";
import { choiceIn, removing } from "./filters.js";

/**
 * @import { Facet, Filters } from "./filters.js"
 * @typedef {object} Branch
 * @property {Facet} facet
 * @property {Branch[]} children
 * @property {Field} field
 * @property {boolean} isPartial Whether it may have children that are not listed.
 * @property {boolean} isCounted Whether the engine was asked for just this branch.
 *
 * @typedef {object} Field A type, with its instances and values.
 * @property {Facet} facet
 * @property {Filters} among The filters under which it is counted.
 * @property {boolean} isNested
 * @property {boolean} isChoice Whether several of its instances or values are alternatives.
 */

const FIRST_FACET_SIZE = 50;
const MAX_FACET_SIZE = 1_000;

const isType = (/** @type {Facet} */ { kind }) => kind === "type";

/**
 * Values are alternatives. So are instances without a hierarchy, if no label seems to have two.
 * @param {Facet} facet
 * @param {Filters} among
 * @returns {Field}
 */
function fieldOf(facet, among) {
  const own = facet.children.filter((each) => !isType(each));
  const isNested = own.some(({ children }) => children.length);
  const isChoice = !isNested && (own.every(({ kind }) => kind === "value")
    || own.reduce((sum, { count }) => sum + count, 0) <= facet.count);
  return { facet, among, isNested, isChoice };
}

/**
 * The branches of a field's instances and values. One with several parents has its children under each.
 * @param {Facet} top
 * @param {Field} field
 */
function branchesUnder(top, field) {
  /** @type {Map<string, Branch>} */
  const made = new Map();
  /** @type {(facet: Facet) => Branch} */
  function branchOf(facet) {
    const isPartial = top.more > 0 && field.isNested && facet.kind === "instance";
    const branch = made.get(facet.filter) ?? { facet, children: [], field, isPartial, isCounted: false };
    made.set(facet.filter, branch);
    if (facet.children.length) branch.children = facet.children.map(branchOf);
    return branch;
  }
  const own = top.children.filter((each) => !isType(each));
  const areNumbers = !top.more && own.every(isNumber);
  return (areNumbers ? own.toSorted((a, b) => Number(b.id) - Number(a.id)) : own).map(branchOf);
}

export const isNumber = (/** @type {Facet} */ { filter }) => /: =-?\d[^"]*\)$/.test(filter);

/**
 * @param {object} question The query and its options.
 * @param {Filters} filters
 * @param {AbortSignal} signal
 */
export async function countFacets(question, filters, signal) {
  /** @type {(among: Filters, facets: true | string, size: number) => Promise<{
   *   facets: Facet[], faceted: number, whole: number, total: number, complete: boolean}>} */
  const ask = (among, facets, size) =>
    post("search", { ...question, ...among, facets, facet_size: size, top: 1 }, signal);

  /** @type {Map<string, Promise<Branch>>} A type with several parents is whole only under the first. */
  const types = new Map();

  /** @param {Facet[]} facets */
  const typeBranches = (facets) => Promise.all(facets.filter(isType).map((facet) => {
    const branch = types.get(facet.filter) ?? typeBranch(facet);
    types.set(facet.filter, branch);
    return branch;
  }));

  /**
   * A field with a choice is counted without that choice, so that its other values stay on offer.
   * @param {Facet} facet
   */
  async function countedField(facet) {
    const field = fieldOf(facet, filters);
    const choice = !field.isNested && choiceIn(filters, facet);
    if (!choice) return field;
    const among = removing(filters, "filter", choice);
    const wider = fieldOf((await ask(among, facet.id, FIRST_FACET_SIZE)).facets[0], among);
    return wider.isChoice ? wider : { ...field, isChoice: false };
  }

  /**
   * @param {Facet} facet
   * @returns {Promise<Branch>}
   */
  async function typeBranch(facet) {
    const [subtypes, field] = await Promise.all([typeBranches(facet.children), countedField(facet)]);
    const children = [...subtypes, ...branchesUnder(field.facet, field)];
    return { facet, children, field, isPartial: field.facet.more > 0, isCounted: false };
  }

  /** @param {Branch} branch */
  async function deepen(branch) {
    const { facet, field } = branch;
    const name = isType(facet) ? facet.id : `${field.facet.id}: ${facet.id}`;
    const [found] = (await ask(field.among, name, MAX_FACET_SIZE)).facets;
    field.isNested ||= fieldOf(found, field.among).isNested;
    const subtypes = branch.children.filter((each) => isType(each.facet));
    branch.children = [...subtypes, ...branchesUnder(found, field)];
    Object.assign(branch, { isPartial: found.more > 0, isCounted: true });
  }

  const { facets, faceted, whole, total, complete } = await ask(filters, true, FIRST_FACET_SIZE);
  return { roots: await typeBranches(facets), faceted, whole, total, complete, deepen };
}

/**
 * The fields that have values, and so can be sorted by.
 * @param {Branch[]} branches
 * @returns {Branch[]}
 */
export const valueFields = (branches) => branches.filter(({ facet }) => isType(facet))
  .flatMap((each) => [
    ...(each.children.some(({ facet }) => facet.kind === "value") ? [each] : []),
    ...valueFields(each.children),
  ]);
