package catalogfile_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/unicode"

	"github.com/tollgate-billing/tollgate/internal/format/catalogfile"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
)

const small = `currency: USD
modules: [{code: main}]
features:
  - {code: orders, type: quota}
plans:
  - code: pro
    tier: 1
    prices: [{code: monthly, amount: 20.00, every: 1 month}]
    features:
      orders: 5
`

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func readFile(t testing.TB, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	return data
}

func read(t testing.TB, file string) catalog.Document {
	t.Helper()
	d, err := catalogfile.Read([]byte(file))
	must(t, err)
	return d
}

func samples(t testing.TB) map[string][]byte {
	t.Helper()
	files := map[string][]byte{"small": []byte(small), "every field": readFile(t, "testdata/every-field.yaml")}
	for _, name := range catalogfile.Presets() {
		files[name] = readFile(t, "presets/"+name+".yaml")
	}
	return files
}

// wantFaults expects one fault for each "start … part" given, in order.
func wantFaults(t *testing.T, err error, want ...string) {
	t.Helper()
	refusal, ok := errors.AsType[*fault.Error](err)
	if !ok || refusal.Code != fault.InvalidRequest || len(refusal.Fields) != len(want) {
		t.Fatalf("got %v\nwant %q", err, want)
	}
	for i, f := range refusal.Fields {
		start, part, _ := strings.Cut(want[i], " … ")
		if !strings.HasPrefix(f.String(), start) || !strings.Contains(f.Message, part) {
			t.Errorf("got  %s\nwant %s", f, want[i])
		}
	}
}

func TestOneSlipGivesOneFault(t *testing.T) {
	const orders = "line 10: plans[0].features.orders: "
	notUnlimited := orders + catalog.ErrNotUnlimited.Error()
	for _, tt := range [][3]string{
		{"orders: 5", "orders:", notUnlimited},
		{"orders: 5", "orders: null", notUnlimited},
		{"orders: 5", "orders: ~", notUnlimited},
		{"orders: 5", `orders: ""`, notUnlimited},
		{"orders: 5", "orders: -1", notUnlimited},
		{"orders: 5", "orders: Unlimted", orders + ` … Did you mean "unlimited"?`},
		{"orders: 5", "orders: 1.5", orders + "1.5 is not a value"},
		{"orders: 5", "orders: 2,000", orders + `"2,000" is not a value`},
		{"orders: 5", "orders: .inf", orders + ".inf is not a value"},
		{"orders: 5", "orders: 9000000000000000", orders + " … is not a value"},
		{"orders: 5", "orders: true", orders + `"orders" is a quota`},
		{"orders: 5", "ordres: 5", `line 10: plans[0].features.ordres: … Did you mean "orders"?`},
		{"orders: 5", "orders: 5\n      orders: 6", "line 11: plans[0].features.orders: … line 10"},
		{"tier: 1", "teir: 1", `line 7: plans[0].teir: … Did you mean "tier"?`},
		{"tier: 1", "rank: 1", "line 7: plans[0].rank: … The fields here are code, module"},
		{"tier: 1", "tier: high", "line 7: plans[0].tier: write a whole number"},
		{"tier: 1", "tier: 99999999999999999999", "line 7: plans[0].tier: … too large"},
		{"tier: 1", "public: no", "line 7: plans[0].public: write true or false"},
		{"tier: 1", "name: [a]", "line 7: plans[0].name: write text"},
		{"tier: 1", "tier: !!binary 1", "line 7: … has no meaning"},
		{"tier: 1", "tier: *one", "line 7: … has no anchor"},
		{"    tier: 1", "\ttier: 1", "line 7: … not tabs"},
		{"tier: 1", "name: Caf\xe9", "line 7: … UTF-8"},
		{"20.00", "20.001", "line 8: plans[0].prices[0].amount: … at most 2 decimals"},
		{"20.00", "2e1", "line 8: plans[0].prices[0].amount: … write digits"},
		{"1 month", "monthly", "line 8: plans[0].prices[0].every: … not a period"},
		{", every: 1 month", "", "line 8: plans[0].prices[0].every: a price needs a period"},
		{"USD", "USD\nbrand:\n  color: #ff0000", "line 3: brand.color: … needs quotes"},
		{"USD", "USD\nproviders: stripe", "line 2: providers: write a list"},
		{"USD", "USD\ntax: 17", "line 2: tax: write a map"},
		{"USD", "USD\ncoupons: [{code: A, percent_off: 5, max_redemptions: 0}]", "line 2: coupons[0].max_redemptions: write 1 or more"},
		{"USD", "USD\ncoupons: [{code: A, percent_off: 5, expires_at: 01/02/2030}]", "line 2: coupons[0].expires_at: write a date"},
		{"[{code: main}]", "[{code: main}", "line 3: this is not valid YAML"},
		{"orders: 5", "orders: 5\n---\ncurrency: EUR", "line 12: a second YAML document"},
		{small, "# nothing\n", "line 1: there is nothing to read"},
		{"currency: ", "currency:\u00a0", "line 1: … no-break space"},
		{"currency", "```yaml\ncurrency", "line 1: … remove the ```"},
		{small, "[]", "line 1: write a map"},
	} {
		t.Run(tt[1], func(t *testing.T) {
			_, err := catalogfile.Read([]byte(strings.Replace(small, tt[0], tt[1], 1)))
			wantFaults(t, err, tt[2])
		})
	}
}

func TestEveryFaultIsReportedInLineOrder(t *testing.T) {
	file := strings.NewReplacer("USD", "usd", "quota", "qouta", "tier: 1", "trial_day: 1", "orders: 5", "orders:").Replace(small)
	for _, lineEnd := range []string{"\n", "\r\n", "\r"} {
		_, err := catalogfile.Read([]byte(strings.ReplaceAll(file, "\n", lineEnd)))
		wantFaults(t, err, `line 1: currency: … "USD"`, `line 4: features[0].type: … "quota"?`, `line 7: plans[0].trial_day: … "trial_days"`, "line 10: … unlimited")
	}
}

func TestJSONFaultsHaveLines(t *testing.T) {
	_, err := catalogfile.Read([]byte(`{"$schema": "catalog.schema.json",
	"currency": "USD", "currency": "EUR",
	"modules": [{"code": "main", "name": "\ud83d\ude00", "description": null}],
	"plans": [
		{"code": "a", "extends": "b"},
		null]}`))
	wantFaults(t, err, "line 2: currency: this key is already given", "line 5: plans[0].extends: there is no plan", "line 6: plans[1]: … empty")
}

func TestAmountsAndDatesAreReadAsWritten(t *testing.T) {
	for _, amount := range []string{"20.00", "25000", "0.10", "9999999999.99"} {
		if got := read(t, strings.Replace(small, "20.00", amount, 1)).Plans[0].Prices[0].Amount; got != money.Decimal(amount) {
			t.Errorf("%s was read as %s", amount, got)
		}
	}
	want := []catalog.Coupon{
		{Code: "HALF", PercentOff: "50", Payments: 3, MaxRedemptions: 10, ExpiresAt: time.Date(2030, 1, 31, 0, 0, 0, 0, time.UTC)},
		{Code: "FIVE", AmountOff: "5", ExpiresAt: time.Date(2030, 1, 31, 15, 0, 0, 0, time.UTC)},
	}
	if diff := cmp.Diff(want, read(t, string(samples(t)["every field"])).Coupons); diff != "" {
		t.Error(diff)
	}
}

func TestAFileReadsTheSameHoweverItWasSaved(t *testing.T) {
	for name, file := range samples(t) {
		want := read(t, string(file))
		asJSON, err := json.MarshalIndent(want, "", "\t")
		must(t, err)
		asUTF16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(file)
		must(t, err)
		for form, saved := range map[string]string{
			"JSON":            string(asJSON),
			"UTF-16":          string(asUTF16),
			"Notepad":         "\ufeff" + strings.ReplaceAll(string(file), "\n", "\r\n"),
			"document marks":  "%YAML 1.2\n---\n" + string(file) + "...\n",
			"no final return": strings.TrimSpace(string(file)),
		} {
			if diff := cmp.Diff(want, read(t, saved)); diff != "" {
				t.Errorf("%s as %s: %s", name, form, diff)
			}
		}
	}
}

func TestAnchorsAndMerges(t *testing.T) {
	d := read(t, strings.Replace(small, "- code: pro", "- &pro\n    code: pro", 1)+`
  - code: max
    tier: 2
    <<: [{features: &more {orders: 9}}, *pro]
  - {code: top, tier: 3, features: *more}
`)
	if p := d.Plans[1]; p.Code != "max" || p.Tier != 2 || p.Prices[0].Amount != "20.00" || p.Features["orders"].Limit() != 9 {
		t.Errorf("merged plan: %+v", p)
	}
	if got := d.Plans[2].Features["orders"].Limit(); got != 9 {
		t.Errorf("aliased limit: %d", got)
	}
}

func TestOversizedInputIsRefusedBeforeItIsExpanded(t *testing.T) {
	laughs := "a0: &a0 [x]\n"
	for i := range 30 {
		laughs += fmt.Sprintf("a%d: &a%d [*a%d, *a%d, *a%d]\n", i+1, i+1, i, i, i)
	}
	for _, tt := range [][2]string{
		{laughs, "aliases make the file larger"},
		{"a: &a [*a]", "no anchor"},
		{strings.Repeat("[", 20_000), "nested"},
		{strings.Repeat("[", 100) + strings.Repeat("]", 100), "nested"},
		{strings.Repeat("- ", 5000) + "a", "nested"},
		{strings.Repeat("a:\n", 5000), "entries"},
		{"[" + strings.Repeat("1,", 5000) + "1]", "entries"},
		{`a: "` + strings.Repeat("\t", 5000) + `b"`, "tabs"},
		{strings.Repeat("k", 5000) + ": [1]", "key is longer"},
		{strings.Repeat(" ", catalogfile.MaxBytes+1), "at most"},
	} {
		_, err := catalogfile.Read([]byte(tt[0]))
		wantFaults(t, err, "line  … "+tt[1])
	}
}

func TestFragments(t *testing.T) {
	plan, err := catalogfile.ReadPlan([]byte(`{"code": "x", "public": false, "features": {"anything": "unlimited"}}`))
	must(t, err)
	if plan.IsPublic() || plan.Features["anything"].Limit() != catalog.Unlimited {
		t.Errorf("got %+v", plan)
	}
	_, err = catalogfile.ReadPlan([]byte(`{"teir": 1, "prices": [{"amount": true}]}`))
	wantFaults(t, err, "line 1: teir: ", "line 1: prices[0].amount: ")
}

func FuzzRead(f *testing.F) {
	for _, file := range samples(f) {
		f.Add(file)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		d, err := catalogfile.Read(data)
		if err == nil {
			if written, again := rewrite(t, d); !reflect.DeepEqual(d, again) {
				t.Fatalf("written as\n%s\n%s", written, cmp.Diff(d, again))
			}
			return
		}
		refusal, ok := errors.AsType[*fault.Error](err)
		if !ok || len(refusal.Fields) == 0 || refusal.Fields[0].Line < 1 {
			t.Fatalf("a refusal without a line: %v", err)
		}
	})
}
