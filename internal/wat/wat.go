// Package wat assembles the WebAssembly text format.
package wat

import (
	"bytes"
	"errors"
	"unicode/utf8"
)

// ErrNoAssembler is returned by builds without cgo.
var ErrNoAssembler = errors.New("this wasmgc was built without cgo, so it cannot read .wat text; " +
	"convert the file with wat2wasm, or install a C compiler and build with CGO_ENABLED=1")

// Assemble returns the binary form of a module in the text format. name is
// the file name that errors give.
func Assemble(name string, text []byte) ([]byte, error) {
	text = bytes.TrimPrefix(text, []byte("\uFEFF"))
	switch {
	case isUTF16(text):
		return nil, errors.New("the text is UTF-16; save it as UTF-8")
	case !utf8.Valid(text):
		return nil, errors.New("the text is not UTF-8; save it as UTF-8")
	case len(bytes.TrimSpace(text)) == 0:
		return nil, errors.New("the file is empty")
	}
	return assemble(name, string(text))
}

// isUTF16 looks for a byte-order mark, or the zero half of a first ASCII character.
func isUTF16(text []byte) bool {
	if len(text) < 2 {
		return false
	}
	start := string(text[:2])
	return start == "\xff\xfe" || start == "\xfe\xff" || (text[0] == 0) != (text[1] == 0)
}
