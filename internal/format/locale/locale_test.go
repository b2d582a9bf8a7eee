package locale_test

import (
	"html/template"
	"math"
	"os"
	"strings"
	"testing"
	"testing/fstest"
	"time"
	"unicode"

	"github.com/tollgate-billing/tollgate/internal/format/locale"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

func files(en, ar string) fstest.MapFS {
	return fstest.MapFS{"messages/en.json": {Data: []byte(en)}, "messages/ar.json": {Data: []byte(ar)}}
}

var bundle = locale.MustLoad(files(
	`{"renews": "{{.Plan}} renews on {{.Date}} for {{.Amount}}", "untranslated": "Hello",
	  "left": {"one": "{{.Count}} order", "other": "{{.Count}} orders"}}`,
	`{"renews": "تتجدد {{.Plan}} في {{.Date}} بمبلغ {{.Amount}}",
	  "left": {"zero": "0", "one": "1", "two": "2", "few": "few", "many": "many", "other": "other"}}`))

var march = time.Date(2027, 3, 1, 0, 0, 0, 0, time.UTC)

// visible drops direction marks, and makes every space a plain one.
func visible(s string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case unicode.Is(unicode.Cf, r):
			return -1
		case unicode.IsSpace(r):
			return ' '
		}
		return r
	}, s)
}

func TestLanguageFallsBackToEnglish(t *testing.T) {
	for asked, want := range map[catalog.Language]string{"": "en ltr", "fr": "en ltr", "??": "en ltr", "ar": "ar rtl", "AR-iq": "ar rtl"} {
		l := bundle.For(asked)
		if got := string(l.Lang()) + " " + l.Dir(); got != want {
			t.Errorf("For(%q) is %s, want %s", asked, got, want)
		}
	}
	if got := bundle.For("fr-BE").Name(catalog.Text{"en": "Growth", "fr": "Croissance"}); got != "Croissance" {
		t.Errorf("a French reader gets the name %q", got)
	}
}

func TestFormats(t *testing.T) {
	en, ar := bundle.For("en"), bundle.For("ar-IQ")
	every := func(n int, unit period.Unit) period.Every { return period.Every{N: n, Unit: unit} }
	for _, c := range [][2]string{
		{en.Money(money.FromMinor(109900, "EUR")), "€1,099.00"},
		{en.Money(money.FromMinor(-500, "USD")), "-$5.00"},
		{en.Money(money.FromMinor(25000, "IQD")), "IQD 25,000"},
		{en.Money(money.FromMinor(1500, "KWD")), "KWD 1.500"},
		{en.Money(money.Money{}), "0"},
		{en.MoneyByCode(money.FromMinor(109900, "INR")), "INR 1,099.00"},
		{ar.Money(money.FromMinor(25000, "IQD")), "25,000 د.ع."},
		{en.Number(999), "999"},
		{en.Number(-100000), "-100,000"},
		{en.Number(math.MinInt64), "-9,223,372,036,854,775,808"},
		{en.Percent(8_8750), "8.875%"},
		{en.Date(march.In(time.FixedZone("west", -3600))), "1 March 2027"},
		{en.Date(time.Time{}), ""},
		{ar.Date(march), "1 مارس 2027"},
		{en.Span(period.Span{Start: march, End: march.AddDate(0, 1, 0)}), "1 March 2027 – 1 April 2027"},
		{en.Every(period.Month), "per month"},
		{en.Every(every(30, period.Days)), "every 30 days"},
		{en.Every(period.Every{}), ""},
		{ar.Every(every(1, period.Years)), "سنويًا"},
		{ar.Every(every(2, period.Months)), "كل شهرين"},
		{ar.Every(every(3, period.Months)), "كل 3 أشهر"},
		{ar.Every(every(30, period.Days)), "كل 30 يومًا"},
		{ar.Every(every(100, period.Days)), "كل 100 يوم"},
		{en.T("left", "Count", 1), "1 order"},
		{en.T("left", "Count", int64(1200)), "1,200 orders"},
	} {
		if got := visible(c[0]); got != c[1] {
			t.Errorf("got %q, want %q", got, c[1])
		}
	}
	for n, want := range map[int]string{0: "0", 1: "1", 2: "2", 10: "few", 11: "many", 102: "other"} {
		if got := ar.T("left", "Count", n); got != want {
			t.Errorf("%d takes the Arabic form %q, want %q", n, got, want)
		}
	}
	if en.Err() != nil || ar.Err() != nil {
		t.Error(en.Err(), ar.Err())
	}
}

func TestTemplateEscapesAndFormatsArguments(t *testing.T) {
	page := template.Must(template.New("").Parse(`<p dir="{{.L.Dir}}">{{.L.T "renews" "Plan" .Plan "Date" .At "Amount" .Price}}`))
	for lang, want := range map[catalog.Language]string{
		"en": `<p dir="ltr">&lt;b&gt;{{.Date}} renews on 1 March 2027 for €99.00`,
		"ar": "<p dir=\"rtl\">تتجدد \u2068&lt;b&gt;{{.Date}}\u2069 في 1 مارس 2027 بمبلغ \u2068\u200f99.00\u00a0\u200f€\u200e\u2069",
	} {
		var got strings.Builder
		err := page.Execute(&got, map[string]any{
			"L": bundle.For(lang), "Plan": catalog.Plain("<b>{{.Date}}"), "At": march, "Price": money.FromMinor(9900, "EUR"),
		})
		if err != nil || got.String() != want {
			t.Errorf("got %q, %v; want %q", got.String(), err, want)
		}
	}
}

func TestAMessageThatCannotBeWordedIsReported(t *testing.T) {
	for _, c := range []struct {
		id, want string
		args     []any
	}{
		{"absent", "absent", nil},
		{"untranslated", "Hello", nil},
		{"renews", "renews", []any{"Plan", "Pro"}},
		{"left", "left", []any{"Count"}},
		{"left", "left", []any{3, "Count"}},
	} {
		l := bundle.For("ar")
		if got := l.T(c.id, c.args...); got != c.want || l.Err() == nil {
			t.Errorf("T(%q, %v) = %q, %v; want %q and an error", c.id, c.args, got, l.Err(), c.want)
		}
	}
}

func TestIsolate(t *testing.T) {
	for _, c := range []struct {
		lang       catalog.Language
		text, want string
	}{
		{"en", "Café", "Café"},
		{"en", "متجر", "\u2068متجر\u2069"},
		{"en", "a\u202eb\r\nc", "ab  c"},
		{"ar", "Shop", "\u2068Shop\u2069"},
		{"ar", "a\u2069b\u2067c\u2029", "\u2068ab\u2067c \u2069\u2069"},
		{"ar", "", ""},
	} {
		if got := bundle.For(c.lang).Isolate(c.text); got != c.want {
			t.Errorf("Isolate(%+q) in %s = %+q, want %+q", c.text, c.lang, got, c.want)
		}
	}
}

func TestEveryKindOfLineIsWorded(t *testing.T) {
	pro, vat := catalog.Text{"en": "Pro", "ar": "برو"}, catalog.Plain("VAT")
	for _, c := range []struct {
		line   invoice.Line
		en, ar string
	}{
		{invoice.Line{Kind: invoice.LinePlan, Name: pro}, "Pro", "برو"},
		{invoice.Line{Kind: invoice.LineAddon, Code: "sms"}, "sms", "sms"},
		{invoice.Line{Kind: invoice.LineUnused, Name: pro}, "Unused time on Pro", "المدة غير المستخدمة من برو"},
		{invoice.Line{Kind: invoice.LineDiscount, Code: "HI"}, "Coupon HI", "قسيمة الخصم HI"},
		{invoice.Line{Kind: invoice.LineWaived}, "Waived", "مبلغ معفى"},
		{invoice.Line{Kind: invoice.LineTax, Name: catalog.Plain("GST")}, "GST", "GST"},
		{invoice.Line{Kind: invoice.LineTaxRemoved, Name: vat}, "VAT not charged", "استبعاد ضريبة القيمة المضافة"},
		{invoice.Line{Kind: invoice.LineCredit}, "Credit applied", "الرصيد المستخدم"},
		{invoice.Line{Kind: invoice.LineRefund, Name: pro}, "Refund: Pro", "استرداد: برو"},
		{invoice.Line{Kind: invoice.LineChargeback}, "Chargeback", "استرجاع عبر البنك"},
	} {
		if en, ar := bundle.For("en").Line(c.line), visible(bundle.For("ar").Line(c.line)); en != c.en || ar != c.ar {
			t.Errorf("%s is %q and %q, want %q and %q", c.line.Kind, en, ar, c.en, c.ar)
		}
	}
}

func TestCheck(t *testing.T) {
	if err := locale.Check(os.DirFS("messages")); err != nil {
		t.Errorf("the shared messages: %v", err)
	}
	for want, bad := range map[string]fstest.MapFS{
		"b: is missing in ar":                 files(`{"a": "x", "b": "x"}`, `{"a": "x"}`),
		"b: is missing in en":                 files(`{"a": "x"}`, `{"a": "x", "b": "x"}`),
		"has the arguments [Nam], not [Name]": files(`{"a": "{{.Name}}"}`, `{"a": "{{ .Nam }}"}`),
		`ar lacks the form "two"`:             files(`{"a": {"one": "x", "other": "y"}}`, `{"a": {"one": "x", "other": "y"}}`),
		"does not parse":                      files(`{"a": "x"}`, `{"a": "{{.Name"}`),
		"messages/ar.json":                    files(`{"a": "x"}`, `{"a": `),
		"no messages":                         {},
	} {
		if err := locale.Check(bad); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestLatinDigits(t *testing.T) {
	for text, want := range map[string]string{
		"٠١٢٣٤٥٦٧٨٩": "0123456789", "۰۱۲۳۴۵۶۷۸۹": "0123456789", "١٬٢٠٠٫٥": "1٬200.5", "1,200.5 دينار": "1,200.5 دينار",
	} {
		if got := locale.LatinDigits(text); got != want {
			t.Errorf("%q became %q, want %q", text, got, want)
		}
	}
}

func TestAMessageWithOneFormTakesAnyCount(t *testing.T) {
	b := locale.MustLoad(files(`{"pay": "Pay soon"}`, `{"pay": "ادفع قريبًا"}`))
	for lang, want := range map[catalog.Language]string{catalog.English: "Pay soon", locale.Arabic: "ادفع قريبًا"} {
		for _, count := range []int{0, 1, 2, 5, 14, 100} {
			if l := b.For(lang); l.T("pay", "Count", count) != want || l.Err() != nil {
				t.Errorf("%s with a count of %d: %v", lang, count, l.Err())
			}
		}
	}
}
