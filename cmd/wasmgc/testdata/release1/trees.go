// A Go guest that either engine can run.
package main

import "fmt"

var kept *node

type node struct{ left, right *node }

func build(depth int) *node {
	if depth == 0 {
		return nil
	}
	return &node{build(depth - 1), build(depth - 1)}
}

func (n *node) count() int {
	if n == nil {
		return 0
	}
	return 1 + n.left.count() + n.right.count()
}

func main() {
	kept = build(8)
	total := 0
	for range 20 {
		total += build(16).count()
	}
	fmt.Println(total, kept.count())
}
