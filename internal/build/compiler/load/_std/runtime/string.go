package runtime

import "unsafe"

// A string is a reference, an offset and a length, so a substring shares its
// bytes and keeps the whole alive.

// eight returns the bytes s[i:i+8] as a number, with no bounds check.
func eight(s string, i int) uint64 {
	return *(*uint64)(unsafe.Add(unsafe.Pointer(unsafe.StringData(s)), i))
}

func four(s string, i int) uint32 {
	return *(*uint32)(unsafe.Add(unsafe.Pointer(unsafe.StringData(s)), i))
}

// one returns s[i] with no bounds check.
func one(s string, i int) byte { return *(*byte)(unsafe.Add(unsafe.Pointer(unsafe.StringData(s)), i)) }

func newText(n int) []byte {
	if n > maxBytes {
		tooLarge()
	}
	return make([]byte, n)
}

// frozen returns b as a string. Nothing may write b afterwards.
func frozen(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }

func concat(a, b string) string {
	if len(a) == 0 {
		return b
	}
	if len(b) == 0 {
		return a
	}
	text := newText(len(a) + len(b))
	copy(text, a)
	copy(text[len(a):], b)
	return frozen(text)
}

func concat3(a, b, c string) string {
	text := newText(len(a) + len(b) + len(c))
	copy(text, a)
	copy(text[len(a):], b)
	copy(text[len(a)+len(b):], c)
	return frozen(text)
}

// commonPrefix returns how many of the first n bytes agree.
func commonPrefix(a, b string, n int) int {
	i := 0
	for i+8 <= n && eight(a, i) == eight(b, i) {
		i += 8
	}
	for i < n && one(a, i) == one(b, i) {
		i++
	}
	return i
}

func stringsEqual(a, b string) bool { return len(a) == len(b) && sameBytes(a, b, len(a)) }

// sameBytes ends with a word that overlaps the one before, where it can.
func sameBytes(a, b string, n int) bool {
	switch {
	case n < 4:
		return n == 0 || one(a, 0) == one(b, 0) && one(a, n>>1) == one(b, n>>1) && one(a, n-1) == one(b, n-1)
	case n < 8:
		return four(a, 0) == four(b, 0) && four(a, n-4) == four(b, n-4)
	}
	for i := 0; i < n-8; i += 8 {
		if eight(a, i) != eight(b, i) {
			return false
		}
	}
	return eight(a, n-8) == eight(b, n-8)
}

// compareStrings returns a negative number, 0 or a positive number.
func compareStrings(a, b string) int {
	n := min(len(a), len(b))
	if i := commonPrefix(a, b, n); i < n {
		return int(one(a, i)) - int(one(b, i))
	}
	return len(a) - len(b)
}

func bytesToString(b []byte) string {
	if len(b) == 0 {
		return ""
	}
	text := make([]byte, len(b))
	copy(text, b)
	return frozen(text)
}

func stringToBytes(s string) []byte {
	text := make([]byte, len(s))
	copy(text, s)
	return text
}

const replacement = '\uFFFD'

// decodeRune returns the character at s[i:], and the position after it.
func decodeRune(s string, i int) (rune, int) {
	first := rune(s[i])
	var size int
	var least rune
	switch {
	case first < 0x80:
		return first, i + 1
	case first>>5 == 0b110:
		size, least = 2, 0x80
	case first>>4 == 0b1110:
		size, least = 3, 0x800
	case first>>3 == 0b11110:
		size, least = 4, 0x10000
	}
	if size == 0 || i+size > len(s) {
		return replacement, i + 1
	}
	r := first & (0x7f >> size)
	for j := i + 1; j < i+size; j++ {
		if s[j]>>6 != 0b10 {
			return replacement, i + 1
		}
		r = r<<6 | rune(s[j]&0x3f)
	}
	if r < least || !isCharacter(int64(r)) {
		return replacement, i + 1
	}
	return r, i + size
}

func isCharacter(n int64) bool { return 0 <= n && n < 0xd800 || 0xe000 <= n && n <= 0x10ffff }

func appendRune(text []byte, n int64) []byte {
	if !isCharacter(n) {
		n = replacement
	}
	more := 3
	switch {
	case n < 0x80:
		return append(text, byte(n))
	case n < 0x800:
		more = 1
	case n < 0x10000:
		more = 2
	}
	text = append(text, byte(int64(0xff80)>>more|n>>(6*more)))
	for more--; more >= 0; more-- {
		text = append(text, 0x80|byte(n>>(6*more))&0x3f)
	}
	return text
}

func runeToString(n int64) string { return frozen(appendRune(make([]byte, 0, 4), n)) }

func runesToString(runes []rune) string {
	text := make([]byte, 0, len(runes))
	for _, r := range runes {
		text = appendRune(text, int64(r))
	}
	return frozen(text)
}

func stringToRunes(s string) []rune {
	n := 0
	for range s {
		n++
	}
	runes := make([]rune, 0, n)
	for _, r := range s {
		runes = append(runes, r)
	}
	return runes
}
