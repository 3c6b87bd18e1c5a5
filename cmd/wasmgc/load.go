package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/wasmgc/wasmgc/guests"
	"github.com/wasmgc/wasmgc/internal/compiler"
	"github.com/wasmgc/wasmgc/internal/wasm"
	"github.com/wasmgc/wasmgc/internal/wat"
)

const maxGuestFile = 256 << 20

// A sourceError already names its file.
type sourceError struct{ error }

// loadGuest returns the binary module that a command line names. The name of a
// built-in guest always means that guest; ./name means the file.
func loadGuest(name string) ([]byte, error) {
	if isBuiltIn(name) {
		return guests.Binary(name)
	}
	if isGoSource(name) {
		binary, err := compiler.Path(name)
		if err != nil {
			return nil, sourceError{err}
		}
		return binary, nil
	}
	content, err := readFile(name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, errors.New("no such file or built-in guest; 'wasmgc guests' lists the built-in ones")
	} else if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, pathErr.Err
	} else if err != nil {
		return nil, err
	}
	if isText(name, content) {
		return wat.Assemble(name, content)
	}
	return content, nil
}

func isBuiltIn(name string) bool {
	return slices.ContainsFunc(guests.List(), func(g guests.Guest) bool { return g.Name == name })
}

func isGoSource(name string) bool {
	info, err := os.Stat(name)
	return err == nil && (info.IsDir() || filepath.Ext(name) == ".go")
}

func readFile(name string) ([]byte, error) {
	f, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	content, err := io.ReadAll(io.LimitReader(f, maxGuestFile+1))
	if len(content) > maxGuestFile {
		return nil, fmt.Errorf("the file is larger than the limit of %d MiB", maxGuestFile>>20)
	}
	return content, err
}

// isText goes by content first, so that a pipe or a misnamed file works.
func isText(name string, content []byte) bool {
	if wasm.IsBinary(content) {
		return false
	}
	start := bytes.TrimLeft(content, "\uFEFF \t\r\n")
	return strings.EqualFold(filepath.Ext(name), ".wat") || bytes.HasPrefix(start, []byte("(")) || bytes.HasPrefix(start, []byte(";;"))
}

// endsAfterStart reports whether a module has no "_start", but has done its work
// in a function that runs on instantiation.
func endsAfterStart(binary []byte) bool {
	m, err := wasm.Decode(binary)
	exports := func(name string) bool {
		return slices.ContainsFunc(m.Exports, func(e wasm.Export) bool { return e.Name == name })
	}
	return err == nil && !exports("_start") && (m.Start != nil || exports("_initialize"))
}
