// Binarytrees builds and drops complete binary trees while one long-lived tree
// stays. Almost all that it does is allocate.
package main

import (
	"fmt"
	"os"
	"strconv"
)

type node struct{ left, right *node }

func build(depth int) *node {
	if depth == 0 {
		return &node{}
	}
	return &node{build(depth - 1), build(depth - 1)}
}

func (n *node) count() int {
	if n.left == nil {
		return 1
	}
	return 1 + n.left.count() + n.right.count()
}

func main() {
	const minDepth = 4
	maxDepth := max(size(16, 26), minDepth+2)
	fmt.Printf("stretch tree of depth %d\t check: %d\n", maxDepth+1, build(maxDepth+1).count())

	longLived := build(maxDepth)
	for depth := minDepth; depth <= maxDepth; depth += 4 {
		trees, nodes := 1<<(maxDepth-depth+minDepth), 0
		for range trees {
			nodes += build(depth).count()
		}
		fmt.Printf("%d\t trees of depth %d\t check: %d\n", trees, depth, nodes)
	}
	fmt.Printf("long lived tree of depth %d\t check: %d\n", maxDepth, longLived.count())
}

// size returns the program's argument, or fallback if it has none.
func size(fallback, most int) int {
	if len(os.Args) < 2 {
		return fallback
	}
	n, err := strconv.Atoi(os.Args[1])
	if err != nil || n < 1 || n > most || len(os.Args) > 2 {
		fmt.Fprintln(os.Stderr, "usage: binarytrees DEPTH, from 1 to", most)
		os.Exit(2)
	}
	return n
}
