// What the server offers to choose from. Its names and summaries may be anyone's.

import { element } from "./dom.js";

/**
 * @typedef {{name: string, summary: string, unsound?: boolean}} Label
 * @typedef {"mark" | "young" | "barrier" | "defrag"} Policy
 * @typedef {Record<"collector" | "sizer" | Policy, Label[]> & {presets: Record<string, Record<Policy | "sizer", string>>}} Catalogue
 */

/**
 * Fills a select. Each option has its summary as its title.
 * @param {HTMLSelectElement} select
 * @param {Label[]} labels
 */
export function offer(select, labels) {
  select.replaceChildren(
    ...labels.map(({ name, summary, unsound }) => Object.assign(element("option", unsound ? `${name} (unsound)` : name), { value: name, title: summary })),
  );
}
