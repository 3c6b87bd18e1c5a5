// The controls with which a card chooses its collector.

import { offer } from "./catalogue.js";
import { element, find } from "./dom.js";

/**
 * @typedef {import("./catalogue.js").Catalogue} Catalogue
 * @typedef {{[name: string]: string | number | boolean}} Config
 */

/** Only the default collector has these, and a preset is a choice of them. */
const POLICIES = /** @type {const} */ (["mark", "young", "barrier", "defrag"]);
/** The bytes in the unit of each size. */
const SIZES = { heap: 1 << 20, nursery: 1 << 10 };

export class Settings {
  #card;
  /** @type {Catalogue["presets"]} */
  #presets = {};

  /** @param {HTMLElement} card */
  constructor(card) {
    this.#card = card;
    this.#select("collector").addEventListener("change", () => this.#choose(this.#select("collector").value));
    for (const control of [this.#select("young"), this.#input("heap")]) control.addEventListener("input", () => this.#show());
  }

  /**
   * Fills the selects.
   * @param {Catalogue} catalogue
   * @param {string} collector
   */
  offer(catalogue, collector) {
    this.#presets = catalogue.presets;
    for (const name of /** @type {const} */ (["collector", "sizer", ...POLICIES])) offer(this.#select(name), catalogue[name]);
    for (const name of ["young", "defrag"]) this.#select(name).prepend(Object.assign(new Option("automatic", ""), { title: "the best that the guest allows" }));
    const options = [...this.#select("collector").options];
    const group = (/** @type {string} */ label, /** @type {boolean} */ isPreset) =>
      Object.assign(element("optgroup", ...options.filter(({ value }) => Object.hasOwn(this.#presets, value) === isPreset)), { label });
    this.#select("collector").append(group("Presets", true), group("Plug-ins", false));
    this.#choose(collector);
  }

  /** @param {string} name */
  #select(name) {
    return find(`[name=${name}]`, HTMLSelectElement, this.#card);
  }

  /** @param {string} name */
  #input(name) {
    return find(`[name=${name}]`, HTMLInputElement, this.#card);
  }

  /** @param {string} collector */
  #choose(collector) {
    this.#select("collector").value = collector;
    for (const name of /** @type {const} */ (["sizer", ...POLICIES])) {
      const select = this.#select(name);
      select.selectedIndex = Math.max(0, [...select.options].findIndex(({ value }) => value === this.#presets[collector]?.[name]));
    }
    this.#show();
  }

  /** Disables what does not apply. A collector with no policies has its summary in their place. */
  #show() {
    const { value, title } = this.#select("collector").selectedOptions[0];
    const hasPolicies = Object.hasOwn(this.#presets, value) && this.#presets[value].mark !== "never";
    for (const name of POLICIES) this.#select(name).disabled = !hasPolicies;
    this.#input("nursery").disabled = !hasPolicies || this.#select("young").value === "none";
    this.#select("sizer").disabled = this.#input("heap").value !== "";
    Object.assign(find(".summary", HTMLElement, this.#card), { textContent: title ? `${value}: ${title}` : value, hidden: hasPolicies });
  }

  /** Points out a size that is wrong, and reports whether there is none. */
  check() {
    return Object.keys(SIZES).every((name) => this.#input(name).reportValidity());
  }

  /** @returns {Config} */
  get() {
    const selects = ["collector", "sizer", ...POLICIES].map((name) => this.#select(name)).filter(({ disabled }) => !disabled);
    const sizes = Object.entries(SIZES).filter(([name]) => !this.#input(name).disabled && this.#input(name).valueAsNumber > 0);
    return Object.fromEntries([
      ...selects.map(({ name, value }) => [name, value]),
      ...sizes.map(([name, unit]) => [name, Math.min(Math.round(this.#input(name).valueAsNumber * unit), Number.MAX_SAFE_INTEGER)]),
      ["verify", this.#input("verify").checked],
    ]);
  }

  /**
   * Returns the choices that are not offered here, and have the default in their place.
   * @param {Config} config
   */
  set(config) {
    const unknown = [];
    this.#choose("default");
    for (const name of ["collector", "sizer", ...POLICIES]) {
      const value = config[name];
      if (typeof value !== "string") continue;
      if (![...this.#select(name).options].some((option) => option.value === value)) unknown.push(`${name} “${value}”`);
      else if (name === "collector") this.#choose(value);
      else this.#select(name).value = value;
    }
    for (const [name, unit] of Object.entries(SIZES)) {
      const bytes = config[name];
      this.#input(name).value = typeof bytes === "number" && bytes > 0 ? String(Number((bytes / unit).toPrecision(6))) : "";
    }
    this.#input("verify").checked = config.verify === true;
    this.#show();
    return unknown;
  }
}
