package host

import (
	"errors"
	"fmt"
	"strings"

	"github.com/tetratelabs/wazero/sys"

	"github.com/wasmgc/wasmgc/abi"
)

// A trap is the end of a call that did not return: its cause, and the
// functions that were running.
type trap struct {
	cause error
	text  string
}

func (t *trap) Error() string { return t.text }
func (t *trap) Unwrap() error { return t.cause }

// describeTrap rewrites an error from wazero, which offers the guest's stack
// only as text, to leave out the linker's functions and any Go stack.
func describeTrap(err error) error {
	if _, exited := errors.AsType[*sys.ExitError](err); exited || err == nil {
		return err
	}
	message, stack, _ := strings.Cut(err.Error(), "\nwasm stack trace:\n")
	stack, _, _ = strings.Cut(stack, "\n\n")
	message = strings.TrimSuffix(message, " (recovered by wazero)")
	if reason, ok := strings.CutPrefix(message, "wasm error: "); ok {
		message = "trap: " + reason
	}
	if strings.TrimPrefix(message, "trap: ") == "stack overflow" {
		message = "trap: call stack overflow; the recursion is endless or too deep"
	}
	return &trap{err, message + describeStack(stack)}
}

// describeStack takes lines such as "\t.main(i32,i32) i32", innermost first.
func describeStack(stack string) string {
	var names []string
	for line := range strings.Lines(stack) {
		name := strings.TrimPrefix(strings.TrimSpace(line), ".")
		if i := strings.LastIndexByte(name, '('); i >= 0 {
			name = name[:i]
		}
		if !strings.HasPrefix(name, abi.Module+":") && !strings.HasPrefix(name, abi.Module+"."+abi.Module+":") {
			names = append(names, name)
		}
	}
	var b strings.Builder
	for i, repeats := 0, 1; i < len(names); i++ {
		switch {
		case i+1 < len(names) && names[i+1] == names[i]:
			repeats++
			continue
		case strings.HasSuffix(names[i], " omitted frames"): // wazero stops at 30 frames
			b.WriteString("\n  ...")
		case repeats > 1:
			fmt.Fprintf(&b, "\n  in %s (%d frames)", names[i], repeats)
		default:
			b.WriteString("\n  in " + names[i])
		}
		repeats = 1
	}
	return b.String()
}
