package runtime

// maxBytes bounds the elements of a slice or string, and their bytes.
const maxBytes = 1<<31 - 1

// A slice has the operations that depend on the element type. The compiler
// calls them on any slice of T.
type slice[T any] []T

// sizes returns the bytes that a T takes here, and in native Go.
func sizes[T any]() (own, native int) { panic(intrinsic) }

// grow returns a copy of s with room for n elements.
func (s slice[T]) grow(n int) slice[T] {
	size, native := sizes[T]()
	larger := make(slice[T], len(s), grownCapacity(cap(s), n, size, native))
	copy(larger, s)
	return larger
}

// grownCapacity follows the policy of Go's own append, rounding to its size
// classes, so that programs which print a capacity mostly print the same one.
func grownCapacity(old, needed, size, nativeSize int) int {
	limit := maxBytes / max(size, 1)
	if needed > limit {
		tooLarge()
	}
	if nativeSize == 0 {
		return needed
	}
	capacity := 2 * old
	if needed > capacity {
		capacity = needed
	} else if old >= 256 {
		for capacity = old; capacity < needed; {
			capacity += capacity/4 + 192
		}
	}
	return min(roundToClass(capacity*nativeSize)/nativeSize, limit)
}

// sizeClasses has those above 256 bytes.
var sizeClasses = [...]uint16{
	288, 320, 352, 384, 416, 448, 480, 512,
	576, 640, 704, 768, 896, 1024, 1152, 1280, 1408, 1536, 1792, 2048, 2304, 2688, 3072, 3200, 3456, 4096, 4864, 5376, 6144,
	6528, 6784, 6912, 8192, 9472, 9728, 10240, 10880, 12288, 13568, 14336, 16384, 18432, 19072, 20480, 21760, 24576, 27264, 28672,
}

func roundToClass(bytes int) int {
	if bytes <= 32 {
		return max(bytes+7, 8) &^ 7
	} else if bytes <= 256 {
		return (bytes + 15) &^ 15
	}
	for i := range len(sizeClasses) {
		if class := int(sizeClasses[i]); class >= bytes {
			return class
		}
	}
	return (bytes + 8191) &^ 8191
}

// copyFrom copies elements that hold references, to a slice of the same length.
// A few stores are quicker than the copy import.
func (s slice[T]) copyFrom(from slice[T], forwards bool) {
	if _, size := sizes[T](); len(s)*size > 32 {
		copyWithBarrier(s, from)
		return
	}
	i, step := 0, 1
	if !forwards {
		i, step = len(s)-1, -1
	}
	for range s {
		s[i] = from[i]
		i += step
	}
}

func copyWithBarrier[T any](to, from slice[T]) { panic(intrinsic) }

func (s slice[T]) swapper() func(i, j int) {
	return func(i, j int) { s[i], s[j] = s[j], s[i] }
}

// A pointer is a *T that errors.As was given.
type pointer[T any] struct{ to *T }

func (p pointer[T]) assign(value any) bool {
	v, ok := value.(T)
	if ok {
		*p.to = v
	}
	return ok
}
