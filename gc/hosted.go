package gc

import "github.com/wasmgc/wasmgc/internal/contract"

// Internal is for this module's other packages, which alone can call it. It leads to what only a
// linked guest or the explorer can use, and what must stay free to change.
func Internal(contract.Key) door { return door{} }

type door struct{}

// hosted is a mutator with the further methods that a guest on an engine needs: those for in-line
// code, threads, fibers and conservative guests. Each is in the file of its subject.
type hosted struct{ *Mutator }

func (door) Hosted(m *Mutator) hosted { return hosted{m} }

// SetConservative makes c suit a conservative guest. The fields of guesswork explain the rest.
func (door) SetConservative(c *Config, static []Range, stacks func() []Range, cards Addr) {
	c.conservative = &guesswork{static, stacks, cards}
}

func (door) SetFrameWindow(c *Config, bytes uint32) { c.frameWindow = bytes }
