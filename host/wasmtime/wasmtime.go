// Package wasmtime runs guests on wasmtime, which compiles them to faster code than
// wazero does. It needs cgo.
//
// Only the guest's own code moves. Give [Engine] to [host.Compile], and everything else
// is as before: the wazero runtime still supplies WASI and your host functions, and the
// collectors, handles, limits and errors are the same. docs/embedding.md lists what differs.
package wasmtime

import "github.com/wasmgc/wasmgc/host"

// Engine returns the engine to put in [host.Config]. In a build without cgo,
// [host.Compile] then fails and says so.
func Engine() host.Engine { return compiler{} }

type compiler struct{}
