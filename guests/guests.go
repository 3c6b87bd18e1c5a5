// Package guests holds the small programs that wasmgc runs by name. Each has a
// folder with its source and the module built from it.
package guests

import (
	"embed"
	"fmt"
)

//go:generate go run ../internal/buildguests

//go:embed */*.wasm
var modules embed.FS

// Guest describes one built-in program.
type Guest struct {
	Name string
	// Args shows the arguments that it takes.
	Args    string
	Summary string
}

// List returns the built-in guests, sorted by name.
func List() []Guest {
	return []Guest{
		{"binarytrees", "[DEPTH]", "builds and drops binary trees"},
		{"hello", "", "teaches the ABI in 30 lines of text format"},
		{"lisp", "[PROGRAM | -]", "a Lisp with tagged integers"},
		{"shuffle", "[MOVES [HOLDERS]]", "moves the only reference to an object between holders"},
	}
}

// Binary returns the module of a built-in guest.
func Binary(name string) ([]byte, error) {
	binary, err := modules.ReadFile(name + "/" + name + ".wasm")
	if err != nil {
		return nil, fmt.Errorf("no built-in guest is named %q", name)
	}
	return binary, nil
}
