// Package reflectlite has what sort.Slice expects of Go's own.
package reflectlite

import "internal/mirror"

// ValueOf returns x, which must be a slice.
func ValueOf(x any) mirror.Value {
	v := mirror.ValueOf(x)
	if v.Type == 0 || v.Kind() != mirror.Slice {
		panic("sort: the argument is not a slice")
	}
	return v
}

// Swapper returns a function that swaps two elements of a slice.
func Swapper(slice any) func(i, j int) {
	ValueOf(slice)
	return mirror.Swapper(slice)
}
