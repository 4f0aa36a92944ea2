// The page's states, in words: what happened, then what to try.

import { find, setText } from "./dom.js";
import { formatLength, formatWait } from "./units.js";

/** @import {Failure, Search} from "./api.js" */

/**
 * @typedef {object} Notice
 * @property {string} state
 * @property {"plain" | "waiting" | "warning" | "failure"} tone
 * @property {string} title
 * @property {string} detail
 * @property {{label: string, search: Search}} [offer] a corrected search, sent only if the user asks
 */

/** @satisfies {Record<string, [tone: Notice["tone"], title: string, detail: string]>} */
const WORDING = {
  no_provider: ["waiting", "No provider heard yet", "Start your node with --peer and the address of a node that knows one. This page keeps looking."],
  choose_provider: ["plain", "Choose a provider", "Your node then downloads what a search needs."],
  provider_changed: ["warning", "A stranger bears a name you know", "The provider that you have used under this name is not advertised. Choose the other only if you trust it: a search makes it known, and shows it a member’s id."],
  ready: ["plain", "Click the map, or type a town", "The provider answers without learning where you are or what you look for."],
  at_town: ["plain", "", "Press Search for its centre, or click the spot you mean."],
  searching: ["waiting", "Searching", "The first search also waits for a download."],
  results: ["plain", "Search done", ""],
  no_results: ["plain", "No places within this radius", "You can widen it, though the provider may then guess that your area is sparse."],
  none_nearby: ["plain", "Nothing found around here", "Try another position."],
  unknown_category: ["warning", "", ""],
  out_of_reach: ["warning", "Nothing within reach", ""],
  outside_coverage: ["warning", "Outside this provider’s coverage", "Try a position on its grid. Your node sent an ordinary query all the same, so the provider cannot tell."],
  bad_position: ["warning", "That is no large town or position", "Type a large town’s English name and pick it from the list, or give latitude and longitude: 60.17, 24.94. Or click the map."],
  bad_radius: ["warning", "That is not a radius", "Give a distance such as 500, 500 m, 1.5 km or 2 mi."],
  radius_too_large: ["warning", "Radius too large", "Choose a smaller one."],
  quota: ["warning", "Quota spent", "Waiting will not help: this window is more than the quota allows. Choose “All in radius”, with a small radius."],
  busy: ["warning", "The provider is busy", "Try again in a moment."],
  conflict: ["failure", "This provider is refused", "It signed two different publications for one epoch, which could single users out."],
  provider_gone: ["warning", "The provider is no longer heard", "Its advert has lapsed. Try again later, or choose another."],
  not_member: ["failure", "Members only", "Give the provider the id that “olbsq id” prints, and start your node with --member."],
  too_large: ["failure", "The publication is too large", "It is over your node’s download cap, which --max-download sets."],
  refused: ["failure", "The provider refused", ""],
  bad_page: ["failure", "The provider’s data is spoilt here", "Do not repeat this search."],
  verification_failed: ["failure", "The provider’s answer failed its checks", "Do not repeat this search: a dishonest provider could learn from a retry."],
  unreachable: ["failure", "The provider cannot be reached", "Try again later."],
  node_down: ["failure", "Your node does not answer", "Check that “olbsq node” is still running."],
  error: ["failure", "The search failed", ""],
};

/**
 * @param {keyof typeof WORDING} state
 * @param {Partial<Notice>} [changes]
 * @returns {Notice}
 */
export function notice(state, changes) {
  const [tone, title, detail] = WORDING[state];
  return { state, tone, title, detail, ...changes };
}

/**
 * @param {Failure} failure
 * @param {Search} search
 * @param {boolean} ofRegions whether the publication is a nearest one
 */
export function failureNotice({ code, message, retry_after_s, max_radius_m }, search, ofRegions) {
  const reason = message && `Your node says: ${message}`;
  switch (code) {
    case "radius_too_large": {
      if (typeof max_radius_m !== "number") return notice(code);
      const radius_m = Math.floor(max_radius_m);
      return notice(code, {
        detail: `This provider’s largest window holds a radius of ${formatLength(radius_m)}.`,
        offer: { label: `Search within ${formatLength(radius_m)}`, search: { ...search, radius_m } },
      });
    }
    case "quota":
    case "busy":
      if (typeof retry_after_s === "number") return notice(code, { detail: `Try again in ${formatWait(retry_after_s)}.` });
      return notice(code, code === "quota" && ofRegions ? { detail: "Waiting will not help: this search is more than the quota allows." } : {});
    case "no_provider":
      return notice("provider_gone");
    case "not_member":
    case "node_down":
      return notice(code);
    case "too_large":
    case "refused":
    case "verification_failed":
    case "bad_page":
    case "unreachable":
      return notice(code, { detail: `${notice(code).detail} ${reason}`.trim() });
    default:
      return notice("error", { detail: reason });
  }
}

export class NoticeBoard {
  #board = find("notice", HTMLElement);
  #action = find("notice-action", HTMLButtonElement);
  /** @type {Notice | null} */
  #shown = null;

  /** @param {(search: Search) => void} onAcceptOffer */
  constructor(onAcceptOffer) {
    this.#action.addEventListener("click", () => {
      if (this.#shown?.offer) onAcceptOffer(this.#shown.offer.search);
    });
  }

  get state() {
    return this.#shown?.state;
  }

  /** @param {Notice} shown */
  show(shown) {
    this.#shown = shown;
    Object.assign(this.#board.dataset, { state: shown.state, tone: shown.tone });
    setText("notice-title", shown.title);
    setText("notice-detail", shown.detail);
    setText("notice-action", shown.offer?.label ?? "");
    this.#action.hidden = !shown.offer;
  }
}
