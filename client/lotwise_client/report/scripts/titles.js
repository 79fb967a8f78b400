// Shortens a row's title so that it still differs from the others: "Machining cen…north…12".

import { firstIndex } from "./dom.js";

const IN_WORD = /[\p{L}\p{N}]/u;

/** `fits(text)` says whether a text has room. */
export function distinctTitle(title, others, fits) {
  if (fits(title)) return title;
  const letters = [...title];
  const wanted = byImportance(letters, others);
  const keeping = (count) => {
    const kept = new Set(wanted.slice(0, count));
    return letters.map((letter, index) => (kept.has(index) ? letter : index && !kept.has(index - 1) ? "" : "…")).join("");
  };
  return keeping(firstIndex(letters.length, (count) => !fits(keeping(count + 1))));
}

/** The places at which another title first differs, then the words around those, and then the rest from the start. */
function byImportance(letters, others) {
  const firstDifference = (other) => {
    const theirs = [...other];
    return letters.findIndex((letter, index) => letter !== theirs[index]);
  };
  const forks = [...new Set(others.map(firstDifference))].filter((at) => at >= 0).sort((one, other) => other - one);
  const wordAround = (at) => {
    const places = [];
    for (let index = at + 1; IN_WORD.test(letters[index] ?? "") && index < at + 8; index++) places.push(index);
    for (let index = at - 1; IN_WORD.test(letters[index] ?? "") && index > at - 8; index--) places.push(index);
    return places;
  };
  return [...new Set([...forks, ...forks.flatMap(wordAround), ...letters.keys()])];
}
