// Splay keeps replacing the nodes of a splay tree. Every access rewires old
// nodes, and each node has a payload that lives long enough to grow old.
package main

import (
	"fmt"
	"os"
	"strconv"
)

type payload struct {
	left, right *payload
	numbers     []int32
	label       string
}

func newPayload(depth int, tag string) *payload {
	if depth == 0 {
		return &payload{numbers: []int32{0, 1, 2, 3, 4, 5, 6, 7, 8, 9}, label: "leaf of " + tag}
	}
	return &payload{left: newPayload(depth-1, tag), right: newPayload(depth-1, tag)}
}

func (p *payload) weight() int {
	if p.left == nil {
		return len(p.label) + int(p.numbers[9])
	}
	return p.left.weight() + p.right.weight()
}

type node struct {
	key      int
	children [2]*node
	payload  *payload
}

func side(key int, n *node) int {
	if key < n.key {
		return 0
	}
	return 1
}

// splay brings key, or a neighbour of it, to the root, working from the top down.
func splay(root *node, key int) *node {
	// What is passed on the way gathers in two trees, one on each side of the key.
	var passed node
	tips := [2]*node{&passed, &passed}
	for root.key != key {
		s := side(key, root)
		next := root.children[s]
		if next != nil && next.key != key && side(key, next) == s {
			root.children[s], next.children[1-s] = next.children[1-s], root
			root, next = next, next.children[s]
		}
		if next == nil {
			break
		}
		tips[s].children[s], tips[s], root = root, root, next
	}
	for s, tip := range tips {
		tip.children[s] = root.children[1-s]
	}
	root.children = [2]*node{passed.children[1], passed.children[0]}
	return root
}

func insert(root *node) *node {
	key := random(1 << 30)
	for root != nil {
		if root = splay(root, key); root.key != key {
			break
		}
		key++
	}
	n := &node{key: key, payload: newPayload(3, strconv.Itoa(key))}
	if root != nil {
		s := side(key, root)
		n.children[s], n.children[1-s], root.children[s] = root.children[s], root, nil
	}
	return n
}

func removeAny(root *node) *node {
	root = splay(root, random(1<<30))
	if root.children[0] == nil {
		return root.children[1]
	}
	rest := splay(root.children[0], root.key)
	rest.children[1] = root.children[1]
	return rest
}

func main() {
	steps := size(200_000, 1_000_000_000)
	var root *node
	for range min(steps, 8000) {
		root = insert(root)
	}
	for range steps {
		root = removeAny(insert(root))
	}

	count, weight, last, sorted := 0, 0, -1, true
	var path []*node
	for n := root; n != nil || len(path) > 0; n = n.children[1] {
		for ; n != nil; n = n.children[0] {
			path = append(path, n)
		}
		n, path = path[len(path)-1], path[:len(path)-1]
		count, weight, sorted, last = count+1, weight+n.payload.weight(), sorted && n.key > last, n.key
	}
	fmt.Println(count, "nodes, sorted:", sorted, "weight:", weight, "last key:", last)
}

var seed uint64 = 1

func random(n int) int {
	seed = seed*6364136223846793005 + 1442695040888963407
	return int(seed >> 32 * uint64(n) >> 32)
}

// size returns the program's argument, or fallback if it has none.
func size(fallback, most int) int {
	if len(os.Args) < 2 {
		return fallback
	}
	n, err := strconv.Atoi(os.Args[1])
	if err != nil || n < 1 || n > most || len(os.Args) > 2 {
		fmt.Fprintln(os.Stderr, "usage: splay STEPS, from 1 to", most)
		os.Exit(2)
	}
	return n
}
