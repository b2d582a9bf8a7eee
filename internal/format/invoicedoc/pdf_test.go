package invoicedoc_test

import (
	"bytes"
	"compress/zlib"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/tollgate-billing/tollgate/internal/format/invoicedoc"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
)

var (
	pageStream = regexp.MustCompile(`(?s)/Contents \d+ 0 R>>.*?stream\n`)
	showText   = regexp.MustCompile(`(?s)BT (\S+) (\S+) Td \(((?:\\.|[^\\)])*)\) Tj`)
	unescape   = strings.NewReplacer(`\\`, `\`, `\(`, "(", `\)`, ")", `\r`, "\r")
)

// pdfPages reads each page's text in the order drawn, and fails on any that starts outside the margins.
func pdfPages(t *testing.T, d invoice.Document) (pages []string) {
	t.Helper()
	file, err := invoicedoc.PDF(d, brand)
	if err != nil {
		t.Fatal(err)
	}
	for _, at := range pageStream.FindAllIndex(file, -1) {
		stream, err := zlib.NewReader(bytes.NewReader(file[at[1]:]))
		if err != nil {
			t.Fatal(err)
		}
		content, err := io.ReadAll(stream)
		if err != nil {
			t.Fatal(err)
		}
		var texts []string
		for _, m := range showText.FindAllStringSubmatch(string(content), -1) {
			text, err := unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder().String(unescape.Replace(m[3]))
			x, _ := strconv.ParseFloat(m[1], 64)
			y, _ := strconv.ParseFloat(m[2], 64)
			if err != nil || x < 50 || x > 545 || y < 30 || y > 792 {
				t.Errorf("%q is at %v, %v (%v)", text, x, y, err)
			}
			texts = append(texts, text)
		}
		pages = append(pages, strings.Join(texts, " "))
	}
	return pages
}

func pdfText(t *testing.T, d invoice.Document) string {
	t.Helper()
	return strings.Join(pdfPages(t, d), " ")
}

func TestPDFRefusesWhatItWouldGarble(t *testing.T) {
	docs := map[string]invoice.Document{"an Arabic document": dinars("ar")}
	for _, name := range []string{"متجر النور", "חנות", "商店", "Shop 🙂", "q\u0301"} {
		d := dinars("en")
		d.Buyer.Name = name
		docs[name] = d
	}
	for name, d := range docs {
		if file, err := invoicedoc.PDF(d, brand); !errors.Is(err, invoicedoc.ErrNeedsHTML) || file != nil {
			t.Errorf("%s: got %d bytes and %v, want ErrNeedsHTML", name, len(file), err)
		}
	}
}

func TestPDFDrawsWhatItCanAnotherWay(t *testing.T) {
	line := plan
	line.Amount = money.FromMinor(9900, "INR") // the font has no rupee sign
	d := issue(invoice.Tax{}, line)
	d.Buyer.Name = "\ufeffCafe\u0301\tNoir"
	expect(t, pdfText(t, d), "Café Noir", "Total INR 99.00")
}

func TestPDFIsTheSameEveryTime(t *testing.T) {
	var (
		files [4][]byte
		wg    sync.WaitGroup
	)
	for i := range files {
		wg.Go(func() { files[i], _ = invoicedoc.PDF(upgrade(true), brand) })
	}
	wg.Wait()
	for _, file := range files {
		if !bytes.Equal(file, files[0]) || !bytes.Contains(file, []byte("/CreationDate (D:20270301000000")) {
			t.Fatal("the files differ, or are not dated by the invoice")
		}
	}
}

func TestPDFRunsOverPages(t *testing.T) {
	pages := pdfPages(t, long(40))
	if len(pages) != 3 {
		t.Fatalf("got %d pages, want 3", len(pages))
	}
	for i, text := range pages {
		expect(t, text, "Description Qty", fmt.Sprintf("Invoice 7K2M9QXA-0003 Page %d of 3", i+1))
	}
	for i := range 40 {
		expect(t, strings.Join(pages, " "), fmt.Sprintf("Item %d. 1 March 2027 – 1 April 2027 1 €99.00 €99.00", i))
	}
	expect(t, pages[2], "Total €4,633.20")
}

func TestPDFWrapsLongTextAndLosesNone(t *testing.T) {
	d := upgrade(true)
	d.Buyer.Name = strings.Repeat("Ж", 200)
	d.Seller.Address = strings.Repeat("Ψ\n", 70)
	d.Buyer.Address = strings.Repeat("Ω\n", 130)
	d.Lines[0].Name = catalog.Plain(strings.Repeat("word ", 100))
	text := pdfText(t, d)
	for piece, want := range map[string]int{"Ж": 200, strings.Repeat("Ж", 30): 0, "Ψ": 70, "Ω": 130, "word": 100, "Amount paid": 1} {
		if got := strings.Count(text, piece); got != want {
			t.Errorf("%q is there %d times, want %d", piece, got, want)
		}
	}
}
