package runtime

import "unsafe"

// A table is a map: an array of entries, chained into buckets by position.
//
// An entry keeps its position until it is deleted, however much the table grows.
// So an iterator is just a position, and changing a map while ranging over it
// needs no special care. Positions in links are counted from 1, and 0 is none.
type table[K comparable, V any] struct {
	count   int32 // len reads this, so it comes first
	free    int32 // the chain of deleted entries
	first   int32 // no entry before this position is in use
	buckets []int32
	entries []entry[K, V]
}

type entry[K comparable, V any] struct {
	hash  uint32 // 0 in a deleted entry
	next  int32
	key   K
	value V
}

func entryHash[K any](key K) uint32 { return finishHash(hash(key)) }

func finishHash(h uint64) uint32 { return uint32(mix(h, 0)) | 1<<31 }

func (*table[K, V]) make(hint int) *table[K, V] {
	t := new(table[K, V])
	if size, _ := sizes[entry[K, V]](); hint > 0 && hint < maxBytes/2/size {
		t.resize(hint)
	}
	return t
}

func (t *table[K, V]) resize(capacity int) {
	if size, _ := sizes[entry[K, V]](); capacity > maxBytes/max(size, 16) {
		tooLarge()
	}
	n := 4
	for n < 2*capacity { // so that most chains have one entry or none, and a miss seldom reads any
		n *= 2
	}
	buckets, entries := make([]int32, n), make([]entry[K, V], len(t.entries), capacity)
	copy(entries, t.entries)
	for i := range entries {
		if e := &entries[i]; e.hash != 0 {
			bucket := int(e.hash) & (n - 1)
			e.next, buckets[bucket] = buckets[bucket], int32(i+1)
		}
	}
	t.buckets, t.entries = buckets, entries
}

// find returns the position of key's entry, or -1.
func (t *table[K, V]) find(key K, h uint32) int {
	if t == nil || t.count == 0 {
		return -1
	}
	for i := int(t.buckets[int(h)&(len(t.buckets)-1)]) - 1; i >= 0; {
		e := &t.entries[i]
		if e.hash == h && e.key == key {
			return i
		}
		i = int(e.next) - 1
	}
	return -1
}

func (t *table[K, V]) get(key K) (value V, ok bool) {
	if i := t.find(key, entryHash(key)); i >= 0 {
		return t.entries[i].value, true
	}
	return value, false
}

// locate is get for a large value that is needed only for a moment. It returns
// where the value is, or nil.
func (t *table[K, V]) locate(key K) unsafe.Pointer {
	if i := t.find(key, entryHash(key)); i >= 0 {
		return unsafe.Pointer(&t.entries[i].value)
	}
	return nil
}

func (t *table[K, V]) set(key K, value V) {
	h := entryHash(key)
	i := t.find(key, h)
	if i < 0 {
		i = t.add(h)
	}
	// The key is written even if an equal one is there, as -0 replaces +0 in Go.
	e := &t.entries[i]
	e.key, e.value = key, value
}

// add links an empty entry into its bucket and returns its position.
func (t *table[K, V]) add(h uint32) int {
	i := int(t.free) - 1
	if i >= 0 {
		t.free, t.first = t.entries[i].next, min(t.first, int32(i))
	} else {
		if i = len(t.entries); i == cap(t.entries) {
			t.resize(max(4, 2*i))
		}
		t.entries = t.entries[:i+1]
	}
	bucket, e := int(h)&(len(t.buckets)-1), &t.entries[i]
	e.hash, e.next, t.buckets[bucket] = h, t.buckets[bucket], int32(i+1)
	t.count++
	return i
}

func (t *table[K, V]) delete(key K) {
	h := entryHash(key)
	i := t.find(key, h)
	if i < 0 {
		return
	}
	bucket, next := int(h)&(len(t.buckets)-1), t.entries[i].next
	if before := int(t.buckets[bucket]) - 1; before == i {
		t.buckets[bucket] = next
	} else {
		for int(t.entries[before].next)-1 != i {
			before = int(t.entries[before].next) - 1
		}
		t.entries[before].next = next
	}
	t.entries[i] = entry[K, V]{next: t.free}
	t.free = int32(i + 1)
	t.count--
}

func (t *table[K, V]) clear() {
	if t != nil {
		*t = table[K, V]{}
	}
}

// end returns the position at which an iteration that starts now can stop.
func (t *table[K, V]) end() int {
	if t == nil {
		return 0
	}
	return len(t.entries)
}

// next returns the first entry from position i on, and the position after it.
func (t *table[K, V]) next(i, end int) (after int, ok bool, key K, value V) {
	if i == 0 && end > 0 {
		// A loop that takes one key at a time must not pass over the same gap each time.
		for int(t.first) < len(t.entries) && t.entries[t.first].hash == 0 {
			t.first++
		}
		i = int(t.first)
	}
	for ; i < end && i < len(t.entries); i++ {
		if e := &t.entries[i]; e.hash != 0 {
			return i + 1, true, e.key, e.value
		}
	}
	return end, false, key, value
}

func (t *table[K, V]) clone() *table[K, V] {
	if t == nil {
		return nil
	}
	c := *t
	c.resize(len(c.entries))
	return &c
}

func (t *table[K, V]) lists() (any, any) {
	var keys []K
	var values []V
	for i := range t.end() {
		if e := &t.entries[i]; e.hash != 0 {
			keys, values = append(keys, e.key), append(values, e.value)
		}
	}
	return keys, values
}
