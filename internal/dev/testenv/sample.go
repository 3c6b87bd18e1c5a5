package testenv

import (
	"hash/crc32"
	"maps"
	"slices"
	"testing"
)

// Sample returns one in so many of some cases, or all of them in the long run. The test's name decides
// which, so a test always has the same ones, and its siblings tend to have the others.
func Sample[T any](t testing.TB, oneIn int, cases map[string]T) map[string]T {
	if Long() {
		return cases
	}
	names, some := slices.Sorted(maps.Keys(cases)), map[string]T{}
	first := int(crc32.ChecksumIEEE([]byte(t.Name())) % uint32(min(oneIn, len(names))))
	for i := first; i < len(names); i += oneIn {
		some[names[i]] = cases[names[i]]
	}
	return some
}
