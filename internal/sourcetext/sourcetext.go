// Package sourcetext deals with text that users supply: sources that are not UTF-8, and names.
package sourcetext

import (
	"errors"
	"strings"
	"unicode"
)

// NotUTF8 is the message for text in some other encoding.
const NotUTF8 = "the text is not UTF-8; save it as UTF-8"

// RefuseUTF16 returns an error if text starts with a UTF-16 byte-order mark, or
// with an ASCII character in two bytes.
func RefuseUTF16(text []byte) error {
	if len(text) < 2 {
		return nil
	}
	if start := string(text[:2]); start == "\xff\xfe" || start == "\xfe\xff" || (text[0] == 0) != (text[1] == 0) {
		return errors.New("the text is UTF-16; save it as UTF-8")
	}
	return nil
}

// Printable keeps a name from moving the cursor of the terminal that shows it.
func Printable(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return unicode.ReplacementChar
	}, name)
}
