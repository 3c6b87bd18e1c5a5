// Heaps that keep the collector busy at a steady live size.
package main

type node struct{ left, right *node }

func tree(depth int32) *node {
	if depth == 0 {
		return &node{}
	}
	return &node{tree(depth - 1), tree(depth - 1)}
}

var (
	table   []*node
	dropped *node
	state   uint64
)

// fill keeps n trees of 2^(depth+1) nodes of 16 bytes.
//
//go:wasmexport fill
func fill(n, depth int32) {
	table = make([]*node, n)
	for i := range table {
		table[i] = tree(depth)
	}
}

// replace puts a new tree at a random place in each round, and drops another.
//
//go:wasmexport replace
func replace(rounds, depth int32) {
	for range rounds {
		state = state*6364136223846793005 + 1442695040888963407
		table[state>>32*uint64(len(table))>>32] = tree(depth)
		dropped = tree(depth)
	}
}

func main() {}
