// Graph keeps rewiring a large random graph and replacing its vertices. Most of
// its stores put one old object in another, at scattered addresses, and its
// garbage has cycles.
package main

import (
	"fmt"
	"os"
	"strconv"
)

type vertex struct {
	id      int
	visited bool
	edges   []*vertex
}

// wander follows up to three edges.
func wander(v *vertex) *vertex {
	for range 3 {
		if len(v.edges) > 0 {
			v = v.edges[random(len(v.edges))]
		}
	}
	return v
}

func main() {
	steps := size(1_500_000, 1_000_000_000)
	vertices := make([]*vertex, min(steps/10+1, 100_000))
	for i := range vertices {
		vertices[i] = &vertex{id: i}
	}
	for step := range steps {
		i, other := random(len(vertices)), vertices[random(len(vertices))]
		switch v := vertices[i]; {
		case step%4 == 0:
			// The old vertex lives on, as a dead end, for as long as an edge leads to it.
			vertices[i], v.edges = &vertex{id: len(vertices) + step, edges: append([]*vertex{other}, v.edges[len(v.edges)/2:]...)}, nil
		case len(v.edges) < 6:
			v.edges = append(v.edges, wander(other))
		default:
			v.edges[random(len(v.edges))] = wander(v)
		}
	}

	reached, edges, sum := 0, 0, 0
	for work := append([]*vertex(nil), vertices...); len(work) > 0; {
		v := work[len(work)-1]
		if work = work[:len(work)-1]; !v.visited {
			v.visited, work = true, append(work, v.edges...)
			reached, edges, sum = reached+1, edges+len(v.edges), sum+v.id
		}
	}
	fmt.Println(reached, "vertices,", edges, "edges, sum of ids:", sum)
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
		fmt.Fprintln(os.Stderr, "usage: graph STEPS, from 1 to", most)
		os.Exit(2)
	}
	return n
}
