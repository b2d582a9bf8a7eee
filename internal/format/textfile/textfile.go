// Package textfile turns the files that people save into UTF-8 with \n line ends.
package textfile

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// Error reports the first line that cannot be read as text.
type Error struct {
	Line   int
	Reason string
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Reason) }

// Decode returns the text of a file. A byte-order mark, or the zero bytes of UTF-16 and UTF-32,
// identify Unicode whatever encoding says. A code page cannot be told from its bytes, so a file in
// one needs its name, such as "windows-1256"; without it the error is an *Error.
func Decode(data []byte, encoding string) (string, error) {
	read, err := readerNamed(encoding)
	if err != nil {
		return "", err
	}
	if marked := detect(data); marked != nil {
		read = marked
	}
	text, reason := read(data)
	text = lineEnds.Replace(strings.TrimLeft(text, "\ufeff"))
	if before, _, found := strings.Cut(text, "\x00"); found || bytes.HasPrefix(data, []byte("PK\x03\x04")) {
		text, reason = before, "this is not a text file; save it as plain text in UTF-8"
	}
	if reason != "" {
		return "", &Error{Line: 1 + strings.Count(text, "\n"), Reason: reason}
	}
	return text, nil
}

// A CRLF written again in text mode on Windows becomes CR CR LF, and is still one line end.
var lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")

// A reader returns the text up to the first fault, and the reason if there is one.
type reader func(data []byte) (text, reason string)

var (
	utf16LE = wide(2, binary.LittleEndian)
	utf16BE = wide(2, binary.BigEndian)
	utf32LE = wide(4, binary.LittleEndian)
	utf32BE = wide(4, binary.BigEndian)
)

func readerNamed(encoding string) (reader, error) {
	name := normalizeName(encoding)
	switch name {
	case "", "utf8":
		return readUTF8, nil
	case "utf16", "utf16le":
		return utf16LE, nil
	case "utf16be":
		return utf16BE, nil
	case "utf32", "utf32le":
		return utf32LE, nil
	case "utf32be":
		return utf32BE, nil
	case "latin1":
		name = "iso88591"
	}
	name = strings.Replace(name, "cp125", "windows125", 1)
	for _, e := range charmap.All {
		if page, ok := e.(*charmap.Charmap); ok && normalizeName(page.String()) == name {
			return codePage(page), nil
		}
	}
	return nil, fmt.Errorf("%.40q is not a known encoding: use utf-8, utf-16, utf-32, windows-1250 to windows-1258, or an iso-8859 page such as iso-8859-6", encoding)
}

func normalizeName(name string) string {
	return strings.NewReplacer("-", "", "_", "", " ", "").Replace(strings.ToLower(name))
}

// detect returns nil for a file that does not show its encoding.
func detect(data []byte) reader {
	for _, mark := range []struct {
		bytes string
		read  reader
	}{
		{"\xef\xbb\xbf", readUTF8},
		{"\xff\xfe\x00\x00", utf32LE},
		{"\x00\x00\xfe\xff", utf32BE},
		{"\xff\xfe", utf16LE},
		{"\xfe\xff", utf16BE},
	} {
		if bytes.HasPrefix(data, []byte(mark.bytes)) {
			return mark.read
		}
	}
	return detectByZeros(data[:min(len(data), 4096)])
}

// detectByZeros relies on separators and line ends being ASCII in every script, which leaves zeros
// in the high bytes of wide encodings.
func detectByZeros(sample []byte) reader {
	var zeros [4]int
	for i, b := range sample {
		if b == 0 {
			zeros[i%4]++
		}
	}
	quads, even, odd := len(sample)/4, zeros[0]+zeros[2], zeros[1]+zeros[3]
	switch {
	case even+odd == 0 || even+odd < len(sample)/20:
		return nil
	case zeros[3] == quads && zeros[2] > quads/2 && zeros[0] <= quads/2:
		return utf32LE
	case zeros[0] >= quads && zeros[1] > quads/2 && zeros[3] <= quads/2:
		return utf32BE
	case odd > 4*even:
		return utf16LE
	case even > 4*odd:
		return utf16BE
	default:
		return nil
	}
}

func readUTF8(data []byte) (text, reason string) {
	if utf8.Valid(data) {
		return string(data), ""
	}
	for i := 0; ; {
		r, size := utf8.DecodeRune(data[i:])
		if r == utf8.RuneError && size == 1 {
			return string(data[:i]), fmt.Sprintf("byte 0x%02X is not UTF-8; save the file as UTF-8, or name its code page with "+
				"--encoding windows-1252 (Western European) or --encoding windows-1256 (Arabic)", data[i])
		}
		i += size
	}
}

func codePage(page *charmap.Charmap) reader {
	return func(data []byte) (string, string) {
		var text strings.Builder
		text.Grow(len(data))
		for _, b := range data {
			r := page.DecodeByte(b)
			if r == utf8.RuneError {
				return text.String(), fmt.Sprintf("byte 0x%02X is not in %s; the file has another encoding", b, page)
			}
			text.WriteRune(r)
		}
		return text.String(), ""
	}
}

// wide reads UTF-16 or UTF-32. The decoders of x/text would put U+FFFD in place of damage, unannounced.
func wide(width int, order binary.ByteOrder) reader {
	return func(data []byte) (string, string) {
		var text strings.Builder
		text.Grow(len(data) / width)
		for len(data) > 0 {
			r, size := wideRune(data, width, order)
			if !utf8.ValidRune(r) {
				return text.String(), fmt.Sprintf("this UTF-%d file is damaged or cut short; save it again as UTF-8", 8*width)
			}
			text.WriteRune(r)
			data = data[size:]
		}
		return text.String(), ""
	}
}

// wideRune returns a rune that is not valid where the data is damaged.
func wideRune(data []byte, width int, order binary.ByteOrder) (r rune, size int) {
	if len(data) < width {
		return -1, 0
	}
	if width == 4 {
		return rune(min(order.Uint32(data), utf8.MaxRune+1)), 4
	}
	r = rune(order.Uint16(data))
	if utf16.IsSurrogate(r) && len(data) >= 4 {
		if pair := utf16.DecodeRune(r, rune(order.Uint16(data[2:]))); pair != utf8.RuneError {
			return pair, 4
		}
	}
	return r, 2
}
