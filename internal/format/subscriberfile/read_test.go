package subscriberfile_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/tollgate-billing/tollgate/internal/format/catalogfile"
	"github.com/tollgate-billing/tollgate/internal/format/subscriberfile"
	"github.com/tollgate-billing/tollgate/internal/rules/account"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/service/transfer"
)

func preset(t testing.TB, name string) *catalog.Catalog {
	t.Helper()
	document, err := catalogfile.Preset(name)
	if err != nil {
		t.Fatal(err)
	}
	return catalog.Open(catalog.Revision{Document: document})
}

func read(t testing.TB, cat *catalog.Catalog, text string, options subscriberfile.Options) subscriberfile.File {
	t.Helper()
	file, err := subscriberfile.Read([]byte(text), cat, options)
	if err != nil {
		t.Fatal(err)
	}
	return file
}

func subscribers(t testing.TB, file subscriberfile.File) (all []transfer.Subscriber) {
	t.Helper()
	if len(file.Faults) > 0 {
		t.Fatalf("faults: %v", file.Faults)
	}
	for _, row := range file.Rows {
		all = append(all, row.Subscriber)
	}
	return all
}

// lists checks that there are as many findings as beginnings, each starting as given.
func lists(t *testing.T, findings []fault.Field, beginnings ...string) {
	t.Helper()
	if len(findings) != len(beginnings) {
		t.Fatalf("got %q, want %q", findings, beginnings)
	}
	for i, f := range findings {
		if !strings.HasPrefix(f.String(), beginnings[i]) {
			t.Errorf("got %q, want %q", f, beginnings[i])
		}
	}
}

func day(month time.Month, n int) time.Time { return time.Date(2027, month, n, 0, 0, 0, 0, time.UTC) }

const clean = `store_id,name,plan,status,period_start,period_end,usage.orders
007,"Zoë, Café",essential,past_due,2027-02-03,2027-03-25,1200
s2,,business,canceled,,,
`

var saved = map[string]string{
	"clean":                        clean,
	"a byte-order mark and CRLF":   "\ufeff" + strings.ReplaceAll(clean, "\n", "\r\n"),
	"CR alone, and no last one":    strings.TrimSpace(strings.ReplaceAll(clean, "\n", "\r")),
	"a title and blank rows":       "Subscribers, as of March\n,,,\n\n" + strings.ReplaceAll(clean, "\n", "\n,,,,,,\n\n"),
	"the header again":             strings.Replace(clean, "s2,", "store_id,name,plan,status,period_start,period_end,usage.orders\ns2,", 1),
	"semicolons, as in Germany":    "sep=;\nStore ID;Name;Plan;Status;Period Start;Period End;Usage Orders\n007;Zoë, Café;Essential;Past due;03.02.2027;25.03.2027;1.200\ns2;;BUSINESS;Cancelled\n",
	"tabs, as in the US":           "storeId\tname\tplan\tstatus\tperiodStart\tperiodEnd\tusage_orders\n007\tZoë, Café\tessential\tpast_due\t2/3/27\t3/25/27 12:00 AM\t1,200\ns2\t\tbusiness\tcanceled\t\t\t\n",
	"a database's dump":            "store_id|name|plan|status|period_start|period_end|usage.orders\n007|Zoë, Café|essential|past_due|2027-02-03 03:00:00+03|1805932800|1200.0\ns2|NULL|business|canceled|\\N|null|NULL\n",
	"spaces, marks and text cells": " store_id , name , plan , status , period_start , period_end , usage.orders ,\n=\"007\", \"Zoë, Café\",\u00a0essential ,\u200fpast-due,\"Feb 3, 2027\",25-Mar-27,١٢٠٠,\ns2,,business,canceled,-,,\n",
	"other columns, in any order":  ",plan,notes,store_id,usage.orders,period_end,period_start,status,name\n0,essential,x,007,1.200E+03,46471,20270203,past_due,\"Zoë, Café\"\n1,business,,s2,,,,canceled,\n",
}

func TestReadsAFileHoweverItWasSaved(t *testing.T) {
	cat := preset(t, "marketplace")
	want := []transfer.Subscriber{
		{Store: "007", Contact: account.Contact{Name: "Zoë, Café"}, Terms: transfer.Terms{
			Module: "main", Plan: "essential", Status: "past_due", PeriodStart: day(2, 3), PeriodEnd: day(3, 25), Usage: map[catalog.FeatureCode]int64{"orders": 1200},
		}},
		{Store: "s2", Terms: transfer.Terms{Module: "main", Plan: "business", Status: "canceled"}},
	}
	check := func(name, text, encoding string) {
		t.Run(name, func(t *testing.T) {
			if diff := cmp.Diff(want, subscribers(t, read(t, cat, text, subscriberfile.Options{Encoding: encoding}))); diff != "" {
				t.Error(diff)
			}
		})
	}
	for name, text := range saved {
		check(name, text, "")
	}
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
	check("UTF-16", wide, "")
	western, _ := charmap.Windows1252.NewEncoder().String(clean)
	check("Windows-1252", western, "windows-1252")
	lists(t, read(t, cat, western, subscriberfile.Options{}).Faults, "line 2: byte 0xEB is not UTF-8; save the file as UTF-8, or name its code page with --encoding")
}

func TestDates(t *testing.T) {
	cat := preset(t, "marketplace")
	for _, c := range []struct {
		cells string
		order subscriberfile.DateOrder
		want  string
	}{
		{"2027/3/4", "", "2027-03-04T00:00:00Z"},
		{"2027-03-04T09:30:00.123+03:00", "", "2027-03-04T06:30:00Z"},
		{"2027-03-04 21:30 -0500", "", "2027-03-05T02:30:00Z"},
		{"Thursday, 4th March 2027 at 9:30 PM", "", "2027-03-04T21:30:00Z"},
		{"Thu, 04 Mar 2027 09:30:00 GMT", "", "2027-03-04T09:30:00Z"},
		{"46450.5", "", "2027-03-04T12:00:00Z"},
		{"1804118400000", "", "2027-03-04T00:00:00Z"},
		{"٢٠٢٧/٠٣/٠٤", "", "2027-03-04T00:00:00Z"},
		{"04/04/2027", "", "2027-04-04T00:00:00Z"},
		{"04/03/2027;13/03/2027", "", "2027-03-04T00:00:00Z"},
		{"04/03/2027;03/13/2027", "", "2027-04-03T00:00:00Z"},
		{"27-03-04", "", "2027-03-04T00:00:00Z"},
		{"04/03/2027", subscriberfile.DayFirst, "2027-03-04T00:00:00Z"},
		{"04/03/2027", subscriberfile.MonthFirst, "2027-04-03T00:00:00Z"},
		{"04/03/2027;05/03/2027", "", `line 2: period_end: "04/03/2027" can be 4 March 2027 or 3 April 2027, and no date in the file says which; give --date-order dmy or --date-order mdy`},
		{"25/03/27", "", `line 2: period_end: "25/03/27" can be 25 March 2027 or 27 March 2025`},
		{"03/13/2027;13/03/2027;14/03/2027", "", `line 2: period_end: "03/13/2027" is not a date in the order dmy`},
		{"03/13/2027", subscriberfile.DayFirst, `line 2: period_end: "03/13/2027" is not a date in the order dmy`},
		{"2027-02-30", "", `line 2: period_end: "2027-02-30" is not a date`},
		{"2027-03-04 25:00", "", `line 2: period_end: "2027-03-04 25:00" is not a date`},
		{"2027-03-04 09:30 CET", "", `line 2: period_end: "2027-03-04 09:30 CET" is not a date`},
		{"March 2027", "", `line 2: period_end: "March 2027" is not a date`},
	} {
		t.Run(c.cells, func(t *testing.T) {
			text := "store_id,plan,period_end\n"
			for i, cell := range strings.Split(c.cells, ";") {
				text += fmt.Sprintf("s%d,essential,%q\n", i, cell)
			}
			file := read(t, cat, text, subscriberfile.Options{DateOrder: c.order})
			if strings.HasPrefix(c.want, "line") {
				lists(t, file.Faults, c.want)
			} else if got := subscribers(t, file)[0].PeriodEnd.Format(time.RFC3339); got != c.want {
				t.Errorf("got %s, want %s", got, c.want)
			}
		})
	}
}

func TestAmounts(t *testing.T) {
	for _, c := range []struct{ preset, separator, cell, want string }{
		{"marketplace", ",", "39", "39.00"},
		{"marketplace", ";", "39,5", "39.50"},
		{"marketplace", ";", "1.234,50 €", "1234.50"},
		{"marketplace", ",", "EUR 1,234.50", "1234.50"},
		{"marketplace", ",", "1\u202f234,50", "1234.50"},
		{"marketplace", ",", "3.900E+01", "39.00"},
		{"marketplace", ",", "１２．５０", "12.50"},
		{"fulfillment", ",", "25,000", "25000"},
		{"fulfillment", ";", "25.000", "25000"},
		{"fulfillment", ",", "25.000", "can be read with thousands or with decimals"},
		{"fulfillment", ",", "1.23E+05", "a spreadsheet has rounded"},
		{"marketplace", ",", "39.9999", "at most 2 decimals"},
		{"marketplace", ",", "39 eur", "39.00"},
		{"freemium", ",", "$39", "39.00"},
		{"freemium", ",", "US$ 39", "39.00"},
		{"fulfillment", ",", "25000 د.ع.\u200f", "25000"},
		{"marketplace", ",", "$39.00", "not in the catalog's currency, EUR"},
		{"marketplace", ",", "39.00 usd", "not in the catalog's currency, EUR"},
		{"freemium", ",", "CA$39", "not in the catalog's currency, USD"},
		{"freemium", ",", "39 €", "not in the catalog's currency, USD"},
		{"marketplace", ",", "-5", "not a number of zero or more"},
	} {
		cat := preset(t, c.preset)
		text := strings.ReplaceAll("store_id,plan,custom_amount\ns1,"+string(cat.Plans[1].Code)+",", ",", c.separator) + `"` + c.cell + `"`
		file := read(t, cat, text, subscriberfile.Options{})
		if len(file.Rows) == 1 && string(file.Rows[0].CustomAmount) == c.want || len(file.Faults) == 1 && strings.Contains(c.want, " ") && strings.Contains(file.Faults[0].Message, c.want) {
			continue
		}
		t.Errorf("%q gave %+v, want %q", c.cell, file, c.want)
	}
}

func TestEveryFaultHasItsLine(t *testing.T) {
	file := read(t, preset(t, "modules"), `Title

store_id,merchant_id,name,email,module,plan,status,stripe_customer_id,usage.downloads,usage.alerts
ok,,"two
lines",,,courses_basic,,,1,0
,,,,,courses_basik,asleep,,,
a b,,,nobody,signals,courses_basic,,sub_1,1.5,3
1.23E+11,42.0,,,,,,,,
s3,,Smith, Jones,,,courses_basic,,,,1
s4,#N/A,,,,courses_basic,none,,,
s5,,"never closed,,,courses_basic,,,,
s6,,,,,courses_basic,,,,
`, subscriberfile.Options{})
	lists(t, file.Faults,
		`line 6: status: "asleep" is not one of`, "line 6: store_id: is required", `line 6: plan: there is no plan "courses_basik". Did you mean "courses_basic"?`,
		`line 7: store_id: "a b" must be`, `line 7: email: "nobody" must be`, "line 7: module: the plan", `line 7: usage.downloads: "1.5" must be a whole number`,
		`line 7: usage.alerts: belongs to the module "signals"`, `line 7: stripe_customer_id: "sub_1" is not`,
		"line 8: merchant_id: 42.0 looks like the id 42", "line 8: store_id: a spreadsheet has rounded", "line 8: plan: is required",
		"line 9: the row has more cells", "line 10: status: none means", "line 11: a quotation mark is not closed")
	lists(t, file.Warnings, `line 10: merchant_id: "#N/A" is read as an empty cell`)
	if len(file.Rows) != 1 || file.Rows[0].Line != 4 || file.Rows[0].Name != "two lines" {
		t.Errorf("the good rows are %+v", file.Rows)
	}
}

func TestAColumnThatWasMeantIsNotLeftOutSilently(t *testing.T) {
	cat := preset(t, "marketplace")
	const text = "store_id,plan,Period Ends,usage.order,Renewal date,notes,email,E-mail\ns1,essential,,,2027-03-25\n"
	file := read(t, cat, text, subscriberfile.Options{})
	lists(t, file.Faults, "line 1: email: there are two such columns", `line 1: there is no column "Period Ends". Did you mean "period_end"?`,
		`line 1: the column "usage.order" names no count or quota of the catalog. Did you mean "usage.orders"?`, `line 1: the column "Renewal date" is not read, but may bear on dates: line 2 has "2027-03-25"`)
	lists(t, file.Warnings, `line 1: the column "notes" is not read`, `line 1: the column "E-mail" is not read`)
	lists(t, read(t, cat, text, subscriberfile.Options{Ignore: []string{"period ends", "usage.order", "renewal_date", "email"}}).Faults)
	lists(t, read(t, cat, "store_id,name\n", subscriberfile.Options{}).Faults, "line 1: plan: this column is required")
	lists(t, read(t, cat, "Our list\nid,plan\n1,essential\n", subscriberfile.Options{}).Faults,
		`line 2: store_id: this column is required. Name the one that holds your ids of the stores, with --map store_id=COLUMN; perhaps "id"`)
	lists(t, read(t, cat, "1,essential\n", subscriberfile.Options{}).Faults, "line 1: there is no header row with a store_id column")
	lists(t, read(t, cat, "PK\x03\x04", subscriberfile.Options{}).Faults, "line 1: this is not a text file; save it as CSV")
}

func TestRowsAboutOneSubscriptionAreJoined(t *testing.T) {
	cat := preset(t, "modules")
	const good = `store_id,merchant_id,plan,period_end,stripe_customer_id,usage.downloads
a,m,courses_basic,,,
b,m,courses_basic,2027-03-25,cus_1,4
a,m,signals_max,,,
`
	want := []transfer.Subscriber{
		{Store: "a", Merchant: "m", Terms: transfer.Terms{Module: "courses", Plan: "courses_basic", PeriodEnd: day(3, 25), Customer: "cus_1", Usage: map[catalog.FeatureCode]int64{"downloads": 4}}},
		{Store: "b", Merchant: "m"},
		{Store: "a", Merchant: "m", Terms: transfer.Terms{Module: "signals", Plan: "signals_max"}},
	}
	if diff := cmp.Diff(want, subscribers(t, read(t, cat, good, subscriberfile.Options{}))); diff != "" {
		t.Error(diff)
	}
	lists(t, read(t, cat, good+"c,m,courses_plus,2027-03-26,,5\na,other,courses_basic,,,\nd,,courses_basic,,cus_1,\ne,m,signals_max,,cus_2,\n", subscriberfile.Options{}).Faults,
		"line 5: plan: differs from line 2; the stores of a merchant share", "line 5: period_end: differs from line 2", "line 5: usage.downloads: differs from line 2; usage is the whole account's",
		"line 6: merchant_id: differs from line 2", "line 7: stripe_customer_id: line 2 gives cus_1 to another account", "line 8: stripe_customer_id: line 2 gives this account the customer cus_1")
}

func write(t testing.TB, cat *catalog.Catalog, all []transfer.Subscriber) string {
	t.Helper()
	var out bytes.Buffer
	w := subscriberfile.NewWriter(&out, cat)
	for _, s := range all {
		if err := w.Write(s); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Flush(); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestWhatIsWrittenRunsNoFormulaAndReadsBack(t *testing.T) {
	cat := preset(t, "marketplace")
	var want []transfer.Subscriber
	for id, name := range map[string]string{"-1": `=HYPERLINK("x")`, "@a": "+1; =2", "null": "'=quoted", "1.0": `a "b", c`, "-": "N/A"} {
		want = append(want, transfer.Subscriber{Store: ident.StoreID(id), Merchant: ident.MerchantID(id), Contact: account.Contact{Name: name, Email: "=a@example.com"}})
	}
	want[0].Terms = transfer.Terms{Module: "main", Plan: "business", CustomAmount: "10.00", PeriodEnd: day(3, 4).Add(time.Second), Usage: map[catalog.FeatureCode]int64{"orders": 0}}
	text := write(t, cat, want)
	for _, live := range []string{"\n-", "\n@", ",=", ",+", ",-", ",@", `"=H`, "; =2"} {
		if strings.Contains(text, live) {
			t.Errorf("%q starts a formula in\n%s", live, text)
		}
	}
	if diff := cmp.Diff(want, subscribers(t, read(t, cat, text, subscriberfile.Options{}))); diff != "" {
		t.Error(diff)
	}
}

// FuzzRead holds that any file gives faults with lines, or rows that are written and read back the same.
func FuzzRead(f *testing.F) {
	for _, text := range saved {
		f.Add([]byte(text))
	}
	f.Add([]byte("store_id,merchant_id,plan,custom_amount,anchor,status\na,m,business,\"1,000\",1/2/2027 1:00 PM\nb,m,business\nc,,,,,none\n"))
	f.Add([]byte(stripeHeader + "sub_1,cus_1,price_1,Business,1,eur,month,150.00,active,2027-03-01 08:00,2027-04-01 08:00,,true,,,,s1\n"))
	f.Add([]byte("store_id,plan,amount,interval,interval_count,auto_renew,cancel_at\na,business,€90,week,2,no,2027-05-01\n"))
	cat := preset(f, "marketplace")
	f.Fuzz(func(t *testing.T, data []byte) {
		file := read(t, cat, string(data), subscriberfile.Options{DateOrder: subscriberfile.DayFirst})
		for _, fault := range file.Faults {
			if fault.Line < 1 || fault.Message == "" {
				t.Fatalf("a fault without a line or a message: %+v", fault)
			}
		}
		if len(file.Faults) > 0 {
			return
		}
		first := subscribers(t, file)
		text := write(t, cat, first)
		if diff := cmp.Diff(first, subscribers(t, read(t, cat, text, subscriberfile.Options{})), cmpopts.EquateEmpty()); diff != "" {
			t.Fatalf("written as\n%s\n%s", text, diff)
		}
	})
}
