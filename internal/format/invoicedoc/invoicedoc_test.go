package invoicedoc_test

import (
	"crypto/sha256"
	"encoding/base64"
	"html"
	"os"
	"regexp"
	"strings"
	"testing"
	"unicode"

	"github.com/tollgate-billing/tollgate/internal/format/invoicedoc"
	"github.com/tollgate-billing/tollgate/internal/format/locale"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
)

func page(t *testing.T, d invoice.Document, b catalog.Brand) string {
	t.Helper()
	out, err := invoicedoc.HTML(d, b)
	if err != nil {
		t.Fatal(err)
	}
	return string(out)
}

var markup = regexp.MustCompile(`(?s)<head>.*</head>|<small class="narrow">.*?</small>|<[^>]*>`)

// pageText is what a wide screen shows, with one space between words.
func pageText(page string) string {
	text := strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Cf, r) {
			return -1
		}
		return r
	}, html.UnescapeString(markup.ReplaceAllString(page, " ")))
	return strings.Join(strings.Fields(text), " ")
}

func expect(t *testing.T, text string, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if !strings.Contains(text, want) {
			t.Errorf("%q is not in:\n%s", want, text)
		}
	}
}

func TestPageAndPDFSayTheSame(t *testing.T) {
	named := func(name string) invoice.Document {
		d := dinars("en")
		d.Buyer.Name = name
		return d
	}
	const alphabets = "Łódź Şirketi Ș.R.L. Nguyễn Ελληνικά Ґрунт Қазақ"
	for name, c := range map[string]struct {
		doc   invoice.Document
		wants []string
	}{
		"inclusive tax": {upgrade(true), []string{
			"Invoice number 7K2M9QXA-0003 Date of issue 1 March 2027",
			"From Example Commerce S.A. 1 Example Street L-0000 Luxembourg VAT number LU00000000",
			"Bill to Café Müller GmbH Beispielstraße 12 10115 Berlin Germany books@example.com VAT number DE000000000",
			"€88.00 paid on 1 March 2027",
			"Qty Unit price excl. tax Amount incl. tax",
			"Professional 1 March 2027 – 1 April 2027 1 €84.62 €99.00",
			"Message pack Supplied on 1 March 2027 3 €10.00 €35.10",
			"Unused time on Essential 1 March 2027 – 1 April 2027 -€29.00",
			"Subtotal €105.10 Coupon SPRING -€5.10 Total excluding VAT €85.47 VAT (17%, included) €14.53 Total €100.00 Credit applied -€12.00 Amount paid €88.00",
		}},
		"exclusive tax": {upgrade(false), []string{
			"Amount excl. tax", "3 €11.70 €35.10",
			"-€29.00 Subtotal €105.10 Coupon SPRING -€5.10 Total excluding VAT €100.00 VAT (17%) €17.00 Total €117.00 Credit applied -€12.00 Amount paid €105.00",
		}},
		"reverse charge": {issue(vat(true, invoice.ReverseCharge), plan), []string{
			"VAT number DE000000000",
			"Subtotal €99.00 VAT not charged -€14.38 Total excluding VAT €84.62 VAT (reverse charge) €0.00 Total €84.62",
			"Reverse charge VAT is not charged, because the buyer must account for it",
		}},
		"exempt": {issue(vat(false, invoice.Exempt), plan), []string{"VAT (exempt) €0.00 Total €99.00", "because the buyer is exempt"}},
		"credit note": {creditNote(false), []string{
			"Credit note number 7K2M9QXA-0004", "Corrects invoice 7K2M9QXA-0003", "€33.00 credited on",
			"Description Amount incl. tax Refund: Professional €33.00 Total excluding VAT €28.21 VAT (17%, included) €4.79 Total credited €33.00",
		}},
		"no tax, no decimals": {dinars("fr"), []string{"Tax ID LU00000000", "Coupon HELLO10 -IQD 7,500 Total IQD 67,500 Amount paid IQD 67,500"}},
		"free": {
			issue(vat(true, invoice.Standard), plan, invoice.Line{Kind: invoice.LineDiscount, Code: "WELCOME", Amount: eur(-9900)}),
			[]string{"Nothing to pay", "Total €0.00"},
		},
		"alphabets":     {named(alphabets), []string{alphabets}},
		"markup":        {named(`<script>alert("x")</script> \) Tj {nb}`), []string{`<script>alert("x")</script> \) Tj {nb}`}},
		"unnamed buyer": {named(""), []string{"Bill to store/42"}},
	} {
		t.Run(name, func(t *testing.T) {
			expect(t, pageText(page(t, c.doc, brand)), c.wants...)
			expect(t, pdfText(t, c.doc), c.wants...)
		})
	}
}

func TestArabicPage(t *testing.T) {
	out := page(t, dinars("ar-IQ"), brand)
	expect(t, out, `<html lang="ar" dir="rtl">`, "\u2068Café Müller GmbH\u2069")
	expect(t, pageText(out), "فاتورة منصة المثال", "خطة النمو 1 مارس 2027 – 1 أبريل 2027", "الإجمالي 67,500 د.ع.")

	d := issue(vat(true, invoice.ReverseCharge), plan)
	d.Language = "ar"
	expect(t, pageText(page(t, d, brand)), "Reverse charge")
}

func TestPageRunsAndLoadsNothing(t *testing.T) {
	const hostile = `"><script>alert(1)</script>`
	d := upgrade(true)
	d.Number, d.Tax.Name, d.Language = hostile, hostile, hostile
	d.Buyer = invoice.Party{Name: hostile, Address: hostile, TaxID: hostile, Email: hostile}
	d.Lines[0].Name, d.Lines[3].Code = catalog.Plain(hostile), hostile
	out := page(t, d, catalog.Brand{Name: catalog.Plain(hostile), Color: "url(https://example.com)", LogoURL: brand.LogoURL})
	for _, banned := range []string{"<script", "src=", "href=", "url(", "@import", "style=", "example.com"} {
		if strings.Contains(out, banned) {
			t.Errorf("the page has %q", banned)
		}
	}

	_, style, _ := strings.Cut(out, "<style>")
	style, _, _ = strings.Cut(style, "</style>")
	hash := sha256.Sum256([]byte(style))
	expect(t, invoicedoc.ContentSecurityPolicy, "default-src 'none'", "style-src 'sha256-"+base64.StdEncoding.EncodeToString(hash[:])+"'")
}

func TestBrandColor(t *testing.T) {
	expect(t, page(t, upgrade(true), catalog.Brand{Color: "#0aF"}), `fill="#00aaFF"`)
}

func TestADocumentOfNoKindIsRefused(t *testing.T) {
	_, pageErr := invoicedoc.HTML(invoice.Document{}, brand)
	_, pdfErr := invoicedoc.PDF(invoice.Document{}, brand)
	if pageErr == nil || pdfErr == nil {
		t.Errorf("got %v and %v, want two errors", pageErr, pdfErr)
	}
}

func TestMessagesAgree(t *testing.T) {
	if err := locale.Check(os.DirFS("messages")); err != nil {
		t.Error(err)
	}
}

func TestWithNoSellerThereIsNoEmptyHeading(t *testing.T) {
	t.Parallel()
	d := upgrade(true)
	named := strings.Contains(page(t, d, catalog.Brand{}), ">From<")
	if d.Seller = (invoice.Party{}); !named || strings.Contains(page(t, d, catalog.Brand{}), ">From<") {
		t.Error("the seller's heading must be there exactly when a seller is")
	}
}
