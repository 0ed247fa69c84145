// A search's filters are texts. One in the notation may list alternatives: "(A) or (B)".

/**
 * @typedef {{filter: string[], exclude: string[]}} Filters
 * @typedef {object} Facet As /api/search gives it.
 * @property {"type" | "relation" | "instance" | "value"} kind
 * @property {string} id
 * @property {string} name
 * @property {number} count
 * @property {string} filter
 * @property {Facet[]} children
 * @property {number} more
 */

const VERTEX = /\((?:[^()"]|"(?:[^"\\]|\\.)*")*\)/g;
const RANGE = /^[^"]*\.\./;

/** @param {string} filter */
function alternativesOf(filter) {
  const vertices = filter.match(VERTEX) ?? [];
  return vertices.join(" or ") === filter ? [...vertices] : [filter];
}

/**
 * @param {Filters} filters
 * @param {Facet} facet
 */
export const isChosen = ({ filter }, facet) =>
  filter.some((each) => alternativesOf(each).includes(facet.filter));

/**
 * The filter that lists instances or values of this type, if there is one.
 * @param {Filters} filters
 * @param {Facet} field
 */
export const choiceIn = ({ filter }, field) => filter.find((each) => alternativesOf(each)
  .every((one) => one.startsWith(`${field.filter.slice(0, -1)}: `) && !RANGE.test(one)));

/**
 * @param {Filters} filters
 * @param {keyof Filters} list
 * @param {string} text
 * @returns {Filters}
 */
export const adding = (filters, list, text) =>
  ({ ...filters, [list]: [...new Set([...filters[list], text])] });

/**
 * @param {Filters} filters
 * @param {keyof Filters} list
 * @param {string} text
 * @returns {Filters}
 */
export const removing = (filters, list, text) =>
  ({ ...filters, [list]: filters[list].filter((each) => each !== text) });

/**
 * @param {Filters} filters
 * @param {Facet} facet
 * @returns {Filters}
 */
export function unchoosing(filters, facet) {
  const rest = (/** @type {string} */ each) =>
    alternativesOf(each).filter((one) => one !== facet.filter).join(" or ");
  return { ...filters, filter: filters.filter.map(rest).filter(Boolean) };
}

/**
 * @param {Filters} filters
 * @param {Facet} facet
 * @param {string} [choice] The filter that it becomes an alternative in.
 * @returns {Filters}
 */
export function choosing(filters, facet, choice) {
  if (!choice) return adding(filters, "filter", facet.filter);
  const filter = filters.filter.map((each) => (each === choice ? `${each} or ${facet.filter}` : each));
  return { ...filters, filter };
}
