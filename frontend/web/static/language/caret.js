// What is being typed at the caret: a plain word, a vertex, what follows a type, or a relation.

const MOST_WORDS = 5;
const MOST_CHARS = 200;
/** Without the minus, bracket or quote before it. */
const WORD = /[^\s({"-][^\s({"]*/g;

const TERMS = /^\s*(?:(?:not\s*)?(?:\{[^{}]*\}|"(?:[^"\\]|\\.)*")\s*,\s*)*(?:not\s*)?/i;

/** Whether its first vertex comes after nothing but text terms, and no prose goes on from it. */
const startsWithVertex = (text) =>
  /^\((?![^()"]*\)(?:-|\s*)(?!(?:not|or)\s*\()[\p{L}\d])/iu.test(text.replace(TERMS, ""));

/** Whether a text is meant as the notation. The engine decides; this guesses as it is typed. */
export const isNotation = (text) => startsWithVertex(text) || /\)\s*<?-\[/.test(text);

/** The positions of the brackets that are still open at the end of the text, outermost first. */
function opening(text) {
  const open = [];
  for (const found of text.matchAll(/"(?:[^"\\]|\\.)*"|[()[\]]/g)) {
    const [mark] = found;
    if (mark === "(" || (mark === "[" && text[found.index - 1] === "-")) open.push(found.index);
    else if (mark === { "(": ")", "[": "]" }[text[open.at(-1)]]) open.pop();
  }
  return open;
}

/** Each run of the last few words may be the start of a name; the longest is tried first. */
function inWords(before, after) {
  const recent = Math.max(0, before.length - MOST_CHARS);
  const from = recent + before.slice(recent).search(/[^,;\n]*$/);
  const starts = [...before.slice(from).matchAll(WORD)].map((word) => from + word.index);
  const end = before.length + after.match(/^[^\s,;)}"]*/)[0].length;
  return { within: "words", starts: starts.slice(-MOST_WORDS), end, closing: "" };
}

function inRelation(before, after, at) {
  const rest = after.match(/^[^[\]()]*(?=\])/)?.[0];
  const backward = before[at - 2] === "<";
  return {
    within: "relation",
    starts: [at + 1],
    end: before.length + (rest?.length ?? 0),
    closing: rest === undefined ? (backward ? "]- " : "]-> ") : "",
    backward,
    neighbour: before.slice(0, at).match(/\((?:\?\w+\s+)?([^():]+)(?::[^()]*)?\)\s*<?-$/)?.[1],
  };
}

function inVertex(before, after, at) {
  const [lead, type] = before.slice(at + 1)
    .match(/^\s*(?:\?\w+\s+)*(?:("[^"]*"|(?:[^":]|:(?!\s))+):\s+)?/);
  const start = at + 1 + lead.length;
  if (["?", "="].includes(before[start])) return null;
  const rest = after.match(/^(?:[^()[\]:]|:(?!\s))*?(?=\)|:\s|\sor\s)/)?.[0];
  // A name may have "or" in it, so the last alternative is tried after the whole.
  const earlier = before.slice(start).match(/^[^"]*\sor\s+/)?.[0];
  return {
    within: rest !== undefined && after[rest.length] === ":" ? "type" : "vertex",
    starts: earlier ? [start, start + earlier.length] : [start],
    end: before.length + (rest?.length ?? 0),
    closing: rest === undefined ? ")" : "",
    type: type?.replaceAll('"', ""),
  };
}

/**
 * `starts` and `end` bound what a completion replaces, and `closing` is what must follow it. Null
 * where no name can stand.
 */
export function atCaret(text, caret, { words }) {
  const [before, after] = [text.slice(0, caret), text.slice(caret)];
  if (words && !isNotation(text)) return inWords(before, after);
  // In a pattern, a parenthesis after a name is a call's.
  const at = opening(before).find((each) => !/\w/.test(before[each - 1] ?? ""));
  if (at === undefined) return null;
  return (before[at] === "[" ? inRelation : inVertex)(before, after, at);
}

/** Whether it is notation that stops within a vertex or an edge, or just after an edge or "or". */
export const isUnfinished = (text) =>
  startsWithVertex(text.replace(/\)\s*or$/i, ")"))
  && (opening(text).length > 0 || /(?:[-<>,\]]|\)\s*or)$/i.test(text));
