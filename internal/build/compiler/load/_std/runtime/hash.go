package runtime

// Hashes have no secret seed, so maps iterate in the same order in every run. A
// guest that feeds itself colliding keys slows only itself.

func hash[K any](key K) uint64 { panic(intrinsic) }

// mix adds a word to a hash.
func mix(h, word uint64) uint64 {
	h = (h ^ word) * 0x9e3779b97f4a7c15
	return h ^ h>>32
}

func mixString(h uint64, s string) uint64 {
	n := len(s)
	switch {
	case n == 0:
		return mix(h, 0)
	case n < 4:
		return mix(h, uint64(n)<<24|uint64(one(s, 0))<<16|uint64(one(s, n>>1))<<8|uint64(one(s, n-1)))
	case n < 8:
		return mix(mix(h, uint64(n)), uint64(four(s, 0))<<32|uint64(four(s, n-4)))
	}
	for i := 0; i < n-8; i += 8 {
		h = mix(h, eight(s, i))
	}
	return mix(mix(h, uint64(n)), eight(s, n-8))
}

var nans uint64

// mixFloat hashes both zeros alike, and spreads NaNs, no two of which are equal.
func mixFloat(h uint64, f float64, bits uint64) uint64 {
	if f == 0 {
		bits = 0
	} else if f != f {
		nans++
		bits = nans
	}
	return mix(h, bits)
}
