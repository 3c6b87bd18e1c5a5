// Lru serves skewed requests from a least-recently-used cache with string keys:
// a map, a doubly linked list, and many short strings.
package main

import (
	"fmt"
	"os"
	"strconv"
)

type entry[K comparable, V any] struct {
	key          K
	value        V
	newer, older *entry[K, V]
}

type cache[K comparable, V any] struct {
	capacity int
	entries  map[K]*entry[K, V]
	// ring is between the oldest entry and the newest.
	ring *entry[K, V]
}

func newCache[K comparable, V any](capacity int) *cache[K, V] {
	ring := &entry[K, V]{}
	ring.newer, ring.older = ring, ring
	return &cache[K, V]{capacity, map[K]*entry[K, V]{}, ring}
}

func (e *entry[K, V]) unlink() { e.newer.older, e.older.newer = e.older, e.newer }

func (c *cache[K, V]) makeNewest(e *entry[K, V]) {
	e.newer, e.older = c.ring, c.ring.older
	e.newer.older, e.older.newer = e, e
}

func (c *cache[K, V]) get(key K) (value V, ok bool) {
	e, ok := c.entries[key]
	if !ok {
		return value, false
	}
	e.unlink()
	c.makeNewest(e)
	return e.value, true
}

func (c *cache[K, V]) put(key K, value V) {
	if len(c.entries) == c.capacity {
		oldest := c.ring.newer
		oldest.unlink()
		delete(c.entries, oldest.key)
	}
	e := &entry[K, V]{key: key, value: value}
	c.entries[key] = e
	c.makeNewest(e)
}

type profile struct {
	name   string
	scores []int
}

func main() {
	requests := size(2_000_000, 1_000_000_000)
	capacity := min(requests/20+1, 100_000)
	profiles := newCache[string, profile](capacity)
	hits, sum := 0, 0
	for range requests {
		id := random(random(4*capacity) + 1)
		key := "user:" + strconv.Itoa(id)
		p, ok := profiles.get(key)
		if ok {
			hits++
		} else {
			p = profile{"profile of " + key, make([]int, 1+id%8)}
			p.scores[0] = id
			profiles.put(key, p)
		}
		sum += len(p.name) + p.scores[0]
	}
	fmt.Println(requests, "requests,", hits, "hits,", len(profiles.entries), "cached, sum:", sum)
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
		fmt.Fprintln(os.Stderr, "usage: lru REQUESTS, from 1 to", most)
		os.Exit(2)
	}
	return n
}
