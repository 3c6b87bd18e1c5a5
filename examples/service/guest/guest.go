//go:build wasmgc

// Command guest counts the words that it is sent, over its whole life.
package main

var counts = map[string]int32{}

// count adds the words of a text, and returns how many different ones it has seen.
//
//go:wasmexport count
func count(text string) int32 {
	for start, i := 0, 0; i <= len(text); i++ {
		if i < len(text) && text[i] > ' ' {
			continue
		}
		if word := text[start:i]; word != "" {
			misbehave(word)
			counts[string([]byte(word))]++ // a copy, so as not to keep the whole text
		}
		start = i + 1
	}
	return int32(len(counts))
}

var hoard [][]byte

// misbehave has the bugs that the service must survive.
func misbehave(word string) {
	for word == "spin!" {
	}
	for word == "hoard!" {
		hoard = append(hoard, make([]byte, 1000))
	}
	if word == "panic!" {
		panic("as asked")
	}
}

func main() {}
