package command

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/wasmgc/wasmgc/internal/sourcetext"
	"github.com/wasmgc/wasmgc/internal/wasm"
)

func buildCommand() *cobra.Command {
	var output string
	var alone bool
	var l loader
	cmd := &cobra.Command{
		Use:   "build SOURCE -o FILE.wasm",
		Short: "Compile a guest to a .wasm file",
		Long: `Compile a guest to a .wasm file. SOURCE is a Go, C, AssemblyScript (.ts) or .wat
file, a folder that holds package main or C files, several Go or C files, a guest
that 'wasmgc guests' lists, or - for standard input.`,
		Example:               "  wasmgc build prog.go -o prog.wasm\n  wasmgc build -O0 -X -DDEBUG main.c list.c -o prog.wasm",
		DisableFlagsInUseLine: true,
		ValidArgsFunction:     completeGuest,
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := checkSources(args); err != nil {
				return err
			} else if output == "" {
				return errors.New("name the file to write with -o, or give -o - for standard output")
			}
			defer l.finish()
			defer l.makeRoomToCompile()()
			load := l.load
			if alone {
				load = l.loadAlone
			}
			g, err := load(cmd.Context(), args...)
			if err == nil && !wasm.IsBinary(g.binary) {
				err = errors.New("not a Go, C or AssemblyScript source, .wat text or a WebAssembly module")
			}
			if err != nil {
				return exitFor(args[0], err)
			}
			if err := writeModule(output, g.binary); err != nil {
				return &exit{statusFailed, err}
			}
			return nil
		},
	}
	cmd.Flags().StringVarP(&output, "output", "o", "", "the `file` to write, or - for standard output")
	cmd.Flags().BoolVar(&alone, "alone", false, "for the playground: build one Go file, with no modules or embedded files")
	cmd.Flags().Lookup("alone").Hidden = true
	l.register(cmd.Flags())
	return cmd
}

// writeModule replaces a file only if that is a module too, so that a slip on
// the command line cannot destroy a source, and only once the new one is whole.
func writeModule(name string, binary []byte) error {
	info, err := os.Stat(name)
	if streamNamed(name) != nil || err == nil && isPiped(name) {
		return writeOutput(name, func(w io.Writer) error {
			_, err := w.Write(binary)
			return err
		})
	} else if err == nil && info.IsDir() {
		return fmt.Errorf("%s is a folder; -o takes the name of a file", name)
	}
	if old, err := readInput(name); err == nil && len(old) > 0 && !wasm.IsBinary(old) && sourcetext.Extension(name) != ".wasm" {
		return fmt.Errorf("%s exists and is not a WebAssembly module; choose another name for -o", name)
	}
	return replaceFile(name, binary)
}

func replaceFile(name string, binary []byte) (err error) {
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
