// Gcbench has the workload of the GCBench of Ellis, Kovac and Boehm: trees of
// many sizes, built both parents first and children first, beside a long-lived
// tree and a long-lived array of numbers. Parents first makes old objects point
// at new ones.
package main

import (
	"fmt"
	"os"
	"strconv"
)

type node struct {
	left, right *node
	i, j        int32
}

func nodesIn(depth int) int { return 2<<depth - 1 }

func growDown(n *node, depth int) *node {
	if depth > 0 {
		n.left, n.right = &node{i: int32(depth)}, &node{j: 1}
		growDown(n.left, depth-1)
		growDown(n.right, depth-1)
	}
	return n
}

func growUp(depth int) *node {
	if depth == 0 {
		return &node{j: 1}
	}
	return &node{left: growUp(depth - 1), right: growUp(depth - 1), i: int32(depth)}
}

// spine sums the fields down the left edge.
func spine(n *node) (sum int) {
	for ; n != nil; n = n.left {
		sum += int(n.i + n.j)
	}
	return sum
}

func total(n *node) int {
	if n == nil {
		return 0
	}
	return int(n.i+n.j) + total(n.left) + total(n.right)
}

func main() {
	depth := size(16, 24)
	fmt.Println("stretch tree:", spine(growUp(depth+2)))

	tree := growDown(&node{}, depth)
	array := make([]float64, 4*nodesIn(depth))
	for i := range array[:len(array)/2] {
		array[i] = 1 / float64(i+1)
	}
	for d := 4; d <= depth; d += 2 {
		trees, down, up := 2*nodesIn(depth+2)/nodesIn(d), 0, 0
		for range trees {
			down += spine(growDown(&node{}, d))
		}
		for range trees {
			up += spine(growUp(d))
		}
		fmt.Printf("%d trees of depth %d: top down %d, bottom up %d\n", trees, d, down, up)
	}
	fmt.Println("long-lived:", total(tree), array[len(array)/4])
}

// size returns the program's argument, or fallback if it has none.
func size(fallback, most int) int {
	if len(os.Args) < 2 {
		return fallback
	}
	n, err := strconv.Atoi(os.Args[1])
	if err != nil || n < 1 || n > most || len(os.Args) > 2 {
		fmt.Fprintln(os.Stderr, "usage: gcbench DEPTH, from 1 to", most)
		os.Exit(2)
	}
	return n
}
