// Folds text exactly as the node does, so that both agree on what matches and on a category's name.

/** What decomposition leaves alone. */
const PLAIN_SPELLINGS = new Map(Object.entries({
  ß: "ss", æ: "ae", œ: "oe", þ: "th", ø: "o", đ: "d", ð: "d", ħ: "h", ł: "l", ı: "i", ς: "σ",
}));

/**
 * Without case, accents, apostrophes or control characters, and with one space between words.
 * @param {string} text
 */
export const fold = (text) =>
  text.normalize("NFKD").toLowerCase()
    .replace(/[\p{White_Space}_\u2010-]/gu, " ")
    .replace(/[\u0300-\u036f'‘’\u02bb\u02bc\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, "")
    .replace(/\P{ASCII}/gu, (letter) => PLAIN_SPELLINGS.get(letter) ?? letter)
    .split(" ").filter(Boolean).join(" ").normalize("NFD");

/**
 * The distinct folded names in a list that `;` separates.
 * @param {string} list
 */
export const categoryNames = (list) => [...new Set(fold(list).split(";").map((name) => name.replace(/^ | $/g, "")))].filter(Boolean);
