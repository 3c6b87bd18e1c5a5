package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/wasmgc/wasmgc/internal/wasm"
)

func buildCommand() *cobra.Command {
	var output string
	var l loader
	cmd := &cobra.Command{
		Use:   "build SOURCE -o FILE.wasm",
		Short: "Compile a guest to a .wasm file",
		Long: `Compile a guest to a .wasm file. SOURCE is a Go, C, AssemblyScript (.ts) or .wat
file, a folder that holds package main or C files, several C files, or a guest
that 'wasmgc guests' lists.`,
		Example:               "  wasmgc build prog.go -o prog.wasm\n  wasmgc build -O0 -X -DDEBUG main.c list.c -o prog.wasm",
		DisableFlagsInUseLine: true,
		RunE: func(cmd *cobra.Command, args []string) error {
			switch {
			case len(args) == 0, len(args) > 1 && slices.ContainsFunc(args, func(name string) bool { return filepath.Ext(name) != ".c" }):
				return errors.New("name one source: a file, or a folder for a program of several files")
			case output == "":
				return errors.New("name the file to write with -o")
			}
			defer makeRoomToCompile()()
			binary, err := l.load(cmd.Context(), args...)
			if err == nil && !wasm.IsBinary(binary) {
				err = errors.New("not a Go, C or AssemblyScript source, .wat text or a WebAssembly module")
			}
			if err != nil {
				return exitFor(args[0], err)
			}
			if err := writeModule(output, binary); err != nil {
				return &exit{statusFailed, err}
			}
			return nil
		},
	}
	cmd.Flags().StringVarP(&output, "output", "o", "", "the `file` to write")
	l.register(cmd.Flags())
	return cmd
}

// writeModule replaces a file only if that is a module too, so that a slip on
// the command line cannot destroy a source, and only once the new one is whole.
func writeModule(name string, binary []byte) error {
	info, err := os.Stat(name)
	if err == nil && !info.Mode().IsRegular() {
		return os.WriteFile(name, binary, 0o666)
	}
	if old, err := readFile(name); err == nil && len(old) > 0 && !wasm.IsBinary(old) && filepath.Ext(name) != ".wasm" {
		return fmt.Errorf("%s exists and is not a WebAssembly module; choose another name for -o", name)
	}
	partial := fmt.Sprintf("%s.%d.partial", name, os.Getpid())
	if err = os.WriteFile(partial, binary, 0o666); err == nil {
		err = os.Rename(partial, name)
	}
	if err != nil {
		_ = os.Remove(partial) // it may never have been made
		return fmt.Errorf("cannot write %s: %w", name, errors.Unwrap(err))
	}
	return nil
}
