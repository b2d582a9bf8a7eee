package textfile_test

import (
	"errors"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/tollgate-billing/tollgate/internal/format/textfile"
)

func TestUnicodeNeedsNoOption(t *testing.T) {
	encodings := map[string]encoding.Encoding{
		"UTF-8":    unicode.UTF8,
		"UTF-16LE": unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE": unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		"UTF-32LE": utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM),
		"UTF-32BE": utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM),
	}
	for _, want := range []string{"a\n", "id,name\n1,Café 😀\n", "الاسم,المتجر\nبغداد,السوق\n", strings.Repeat("s1,一店\n", 10_000)} {
		for name, e := range encodings {
			for _, mark := range []string{"", "\ufeff"} {
				for _, lineEnd := range []string{"\n", "\r\n", "\r", "\r\r\n"} {
					saved, err := e.NewEncoder().String(mark + strings.ReplaceAll(want, "\n", lineEnd))
					if err != nil {
						t.Fatal(err)
					}
					if got, err := textfile.Decode([]byte(saved), ""); err != nil || got != want {
						t.Errorf("%s, mark %q, line end %q: got %.30q, %v; want %.30q", name, mark, lineEnd, got, err, want)
					}
				}
			}
		}
	}
}

func TestNamedEncodings(t *testing.T) {
	for _, tt := range []struct{ data, encoding, want string }{
		{"Caf\xe9 \x80\r\n", "windows-1252", "Café €\n"},
		{"\xd3\xe6\xde", "Windows-1256", "سوق"},
		{"\xd3\xe6\xde", "cp1256", "سوق"},
		{"\xe9", "latin1", "é"},
		{"\x33\x06\x48\x06", "utf-16le", "سو"},
		{"\ufeffCafé", "windows-1252", "Café"},
		{"", "", ""},
	} {
		if got, err := textfile.Decode([]byte(tt.data), tt.encoding); err != nil || got != tt.want {
			t.Errorf("%q as %s: got %q, %v", tt.data, tt.encoding, got, err)
		}
	}
	if _, err := textfile.Decode(nil, "klingon"); err == nil || !strings.Contains(err.Error(), "windows-1250") {
		t.Errorf("unknown encoding: %v", err)
	}
}

func TestUnreadableBytesNameTheirLine(t *testing.T) {
	for _, tt := range []struct {
		data, encoding string
		line           int
		reason         string
	}{
		{"a\r\nb\rCaf\xe9\n", "", 3, "--encoding windows-1256"},
		{"a\n\x81", "windows-1252", 2, "another encoding"},
		{"\xff\xfea\x00\n\x00b", "", 2, "cut short"},
		{"\xff\xfe\x3d\xd8a\x00", "", 1, "damaged"},
		{"\xff\xfe\x00\x00\xff\xff\xff\xff", "", 1, "damaged"},
		{"PK\x03\x04\x14\x00\x06\x00\x08\x00", "", 1, "not a text file"},
		{strings.Repeat("a", 100) + "\n\x00", "", 2, "not a text file"},
	} {
		_, err := textfile.Decode([]byte(tt.data), tt.encoding)
		if e, ok := errors.AsType[*textfile.Error](err); !ok || e.Line != tt.line || !strings.Contains(e.Error(), tt.reason) {
			t.Errorf("%q: got %v, want line %d and %q", tt.data, err, tt.line, tt.reason)
		}
	}
}
