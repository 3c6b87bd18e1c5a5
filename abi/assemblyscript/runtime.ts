// For asc --runtime, with this folder as --path. As a library, the runtime has the same names in
// a module wherever its files were.
export * from "wasmgc";
