// Package sourcetext names the cause when a source file is not UTF-8.
package sourcetext

import "errors"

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
