// For asc --transform, beside runtime.ts. It makes a module that needs no JavaScript.

/** @typedef {import("assemblyscript/transform").Transform} Transform */

const prefix = "env_";

export default class {
  /**
   * Turns off the compiler's shadow stack, which no flag can. The host finds the locals itself.
   * @this {Transform}
   */
  afterParse() {
    this.program.options.stackSize = 0;
    this.program.module.useShadowStack = false;
  }

  /**
   * Replaces each import from env that env.ts has a function for, drops those exports, and
   * inlines what is small.
   * @this {Transform}
   * @param {Parameters<NonNullable<Transform["afterCompile"]>>[0]} module
   */
  afterCompile(module) {
    const { binaryen } = this;
    const exports = Array.from({ length: module.getNumExports() }, (_, i) => binaryen.getExportInfo(module.getExportByIndex(i)));
    const functions = Array.from({ length: module.getNumFunctions() }, (_, i) => binaryen.getFunctionInfo(module.getFunctionByIndex(i)));
    const ours = new Map(exports.filter(({ name }) => name.startsWith(prefix)).map(({ name, value }) => [name, value]));
    for (const { name, module: from, base, params, results } of functions) {
      const replacement = from === "env" && ours.get(prefix + base?.replaceAll(".", "_"));
      if (replacement) {
        const args = binaryen.expandType(params).map((/** @type {number} */ type, /** @type {number} */ i) => module.local.get(i, type));
        module.removeFunction(name);
        module.addFunction(name, params, results, [], module.call(replacement, args, results));
      }
    }
    for (const name of ours.keys()) {
      module.removeExport(name);
    }
    // __new and __link are no larger than this. asc would leave them as calls.
    if (this.program.options.optimizeLevelHint >= 2 && this.program.options.shrinkLevelHint === 0) {
      binaryen.setAlwaysInlineMaxSize(50);
      binaryen.setOneCallerInlineMaxSize(0);
      module.runPasses(["inlining"]);
    }
  }
}
