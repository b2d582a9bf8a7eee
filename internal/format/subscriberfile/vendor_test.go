package subscriberfile_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/tollgate-billing/tollgate/internal/format/subscriberfile"
)

// summary words a file's rows, then its warnings and faults, for a test to look for its expected words in.
func summary(file subscriberfile.File) string {
	var lines []string
	for _, row := range file.Rows {
		words := []string{string(row.Store), string(row.Plan), row.Price, string(row.CustomAmount), string(row.Status), string(row.Source), string(row.Customer)}
		for i, at := range []time.Time{row.PeriodStart, row.PeriodEnd, row.PaidThrough} {
			if !at.IsZero() {
				words = append(words, []string{"from", "to", "paid"}[i], strings.TrimPrefix(at.Format(time.DateOnly), "2027-"))
			}
		}
		lines = append(lines, strings.Join(strings.Fields(strings.Join(words, " ")), " "))
	}
	for _, w := range file.Warnings {
		lines = append(lines, "warning "+w.String())
	}
	for _, f := range file.Faults {
		lines = append(lines, "fault "+f.String())
	}
	return strings.Join(lines, "\n")
}

// reads checks each line of the summary: a row's whole, and a finding's beginning.
func reads(t *testing.T, text string, options subscriberfile.Options, want ...string) {
	t.Helper()
	got := summary(read(t, preset(t, "marketplace"), text, options))
	lines := strings.Split(got, "\n")
	for i, line := range want {
		isFinding := strings.HasPrefix(line, "warning") || strings.HasPrefix(line, "fault")
		if len(lines) != len(want) || lines[i] != line && (!isFinding || !strings.HasPrefix(lines[i], line)) {
			t.Errorf("from\n%s\ngot\n%s\nwant\n%s", text, got, strings.Join(want, "\n"))
			return
		}
	}
}

const stripeHeader = "id,Customer ID,Plan,Product,Quantity,Currency,Interval,Amount,Status,Current Period Start (UTC),Current Period End (UTC)," +
	"Trial End (UTC),Cancel At Period End,Canceled At (UTC),Ended At (UTC),Coupon,store_id (metadata)\n"

// stripeRow is a month of Essential at its listed price, but for the titles and cells that are given in turn.
func stripeRow(changes ...string) string {
	cells := strings.Split("sub_1,cus_1,price_1,Essential,1,eur,month,49.00,active,2027-02-25 10:22,2027-03-25 10:22,,false,,,,s1", ",")
	for i, title := range strings.Split(stripeHeader, ",") {
		for c := 0; c < len(changes); c += 2 {
			if strings.HasPrefix(title, changes[c]) {
				cells[i] = changes[c+1]
			}
		}
	}
	return strings.Join(cells, ",") + "\n"
}

func TestAStripeExport(t *testing.T) {
	const start, end = "Current Period Start", "Current Period End"
	for name, c := range map[string]struct {
		row  []string
		want string
	}{
		"a listed price":                   {nil, "s1 essential monthly active cus_1 from 02-25 to 03-25"},
		"an old price":                     {[]string{"Amount", "39.00"}, "s1 essential monthly 39.00 active cus_1 from 02-25 to 03-25"},
		"a year":                           {[]string{"Interval", "year", "Amount", "490", end, "2028-02-25 10:22"}, "s1 essential yearly active cus_1 from 02-25 to 2028-02-25"},
		"month, for 3 months":              {[]string{"Amount", "120.00", end, "2027-05-25 10:22"}, "s1 essential 3 months 120.00 active cus_1 from 02-25 to 05-25"},
		"month, for 12 months":             {[]string{"Amount", "490.00", end, "2028-02-25 10:22"}, "s1 essential yearly active cus_1 from 02-25 to 2028-02-25"},
		"week, for 4 weeks":                {[]string{"Interval", "week", "Amount", "45.00"}, "s1 essential 28 days 45.00 active cus_1 from 02-25 to 03-25"},
		"a quarter at the monthly price":   {[]string{end, "2027-05-25 10:22"}, "s1 essential 3 months 49.00 active cus_1 from 02-25 to 05-25"},
		"ended, and of no store":           {[]string{"Status", "canceled", "store_id", ""}, "warning line 2: subscriptions that never began, or that ended"},
		"a first period of nearly a month": {[]string{"Amount", "130.00", end, "2027-03-25 00:00"}, "fault line 2: amount: 130.00 EUR may be for more than 1 month"},
		"a short first period":             {[]string{start, "2027-02-26 10:22"}, "s1 essential monthly active cus_1 to 03-25"},
		"a trial":                          {[]string{"Status", "trialing", start, "2027-03-01 10:22", "Trial End", "2027-03-25 10:22"}, "s1 essential monthly trialing cus_1 from 03-01 to 03-25"},
		"a trial, canceled":                {[]string{"Status", "trialing", "Cancel At", "true"}, "s1 essential monthly canceled trial cus_1 from 02-25 to 03-25"},
		"set to cancel":                    {[]string{"Cancel At", "TRUE", "Canceled At", "2027-03-01 09:00"}, "s1 essential monthly canceled cus_1 from 02-25 to 03-25"},
		"set to cancel on a date": {
			[]string{"Canceled At", "2027-03-01 09:00"},
			"s1 essential monthly canceled cus_1 from 02-25 to 03-25\nwarning line 2: status: the subscription was canceled on 2027-03-01",
		},
		"canceled at once":             {[]string{"Status", "canceled", "Canceled At", "2027-03-01 09:00", "Ended At", "2027-03-03 09:00"}, "s1 essential canceled to 03-03"},
		"canceled, with no date":       {[]string{"Status", "canceled", "Currency", "usd", "Quantity", "3"}, "s1 essential canceled"},
		"ended in its trial":           {[]string{"Status", "canceled", "Ended At", "2027-03-03 09:00", "Trial End", "2027-03-25 10:22"}, "s1 essential canceled trial to 03-03"},
		"paused after its trial":       {[]string{"Status", "paused", "Trial End", "2027-02-25 10:22"}, "s1 essential canceled trial to 02-25"},
		"still being collected":        {[]string{"Status", "past_due"}, "s1 essential monthly grace cus_1 from 02-25 to 03-25"},
		"overdue, and set to cancel":   {[]string{"Status", "past_due", "Cancel At", "true"}, "s1 essential monthly canceled cus_1"},
		"given up":                     {[]string{"Status", "unpaid"}, "s1 essential monthly past_due cus_1 from 02-25 to 03-25"},
		"never paid":                   {[]string{"Status", "incomplete_expired", "Product", "Gone"}, "warning line 2: subscriptions that never began"},
		"free of charge":               {[]string{"Amount", "0.00"}, "s1 essential monthly 0.00 active cus_1 from 02-25 to 03-25\nwarning line 2: amount: is 0"},
		"another currency":             {[]string{"Currency", "usd"}, `fault line 2: currency: is "usd", but the catalog's is EUR`},
		"seats":                        {[]string{"Quantity", "3"}, `fault line 2: quantity: is "3"`},
		"a price by use":               {[]string{"Amount", ""}, "fault line 2: amount: is empty"},
		"cents":                        {[]string{"Amount", "4900"}, "fault line 2: amount: 4900.00 EUR for 1 month may be in cents"},
		"a trial of an unknown length": {[]string{"Status", "trialing", "Amount", "90.00"}, "fault line 2: amount: 90.00 EUR may be for more than 1 month"},
		"no status":                    {[]string{"Status", ""}, "fault line 2: status: is required"},
		"no period":                    {[]string{end, ""}, "fault line 2: period_end: is required"},
		"a coupon":                     {[]string{"Coupon", "HALF"}, `fault line 1: the column "Coupon" is not read, but may bear on the price: line 2 has "HALF"`},
		"an unknown product":           {[]string{"Product", "Gold"}, `fault line 2: plan: there is no plan "Gold". Give --map-plan "Gold=PLAN"`},
	} {
		t.Run(name, func(t *testing.T) {
			reads(t, stripeHeader+stripeRow(c.row...), subscriberfile.Options{}, strings.Split(c.want, "\n")...)
		})
	}
}

func TestAMerchantsRowsMustAgreeOnWhatIsTheDefaultToo(t *testing.T) {
	const first = "store_id,merchant_id,plan,period_end,amount,interval,auto_renew\na,m,essential,2027-03-25,49,month,yes\n"
	read := func(row string) subscriberfile.File {
		return read(t, preset(t, "marketplace"), first+row, subscriberfile.Options{})
	}
	lists(t, read("b,m,essential,2027-03-25,79,month,").Faults, "line 3: amount: differs from line 2")
	lists(t, read("b,m,essential,2027-03-25,,,no").Faults, "line 3: auto_renew: differs from line 2")
	lists(t, read("b,m,essential,2027-03-25,49.00,,true").Faults)
}

func TestAMappedPriceIsHeldToThePeriod(t *testing.T) {
	reads(t, stripeHeader+stripeRow("Amount", "130.00", "Current Period End", "2027-05-25 10:22"), subscriberfile.Options{Plans: map[string]string{"price_1": "essential/monthly"}},
		`fault line 2: interval: is 3 months, but the price "monthly" is for 1 month`)
}

func TestAMonthIsThirtyDaysWhereThePlanIsSoldSo(t *testing.T) {
	file := read(t, preset(t, "fulfillment"), "store_id,plan,interval,amount\na,starter,monthly,\nb,starter,month,25000\n", subscriberfile.Options{})
	if got, want := summary(file), "a starter monthly\nb starter monthly"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAStripeExportMustShowWhoHasCanceled(t *testing.T) {
	const usual = "id,Customer ID,Customer Description,Plan,Amount,Status,Created (UTC),Current Period End (UTC),Tax Percent,Automatic Tax Enabled\n" +
		"sub_1,cus_1,Since 2020,essential,49.00,active,2026-01-25 10:22,2027-03-25 10:22,0.0,false\n"
	options := subscriberfile.Options{Map: map[string]string{"store_id": "Customer ID"}}
	reads(t, usual, options, "fault line 1: the export does not show who has canceled")
	options.Ignore = []string{"cancel at period end"}
	reads(t, usual, options, "cus_1 essential monthly active cus_1 to 03-25")
	reads(t, strings.Replace(usual, "0.0,false", "0.0,true", 1), options, `fault line 1: the column "Automatic Tax Enabled" is not read`)
}

func TestOfACustomersHistoryOnlyTheCurrentSubscriptionComesIn(t *testing.T) {
	old := stripeRow("Status", "canceled", "Ended At", "2026-05-01 00:00", "Product", "Business", "Customer ID", "cus_0")
	older := stripeRow("Status", "canceled", "Ended At", "2025-05-01 00:00", "Product", "Professional")
	const current = "s1 essential monthly active cus_1 from 02-25 to 03-25"
	reads(t, stripeHeader+old+stripeRow()+older, subscriberfile.Options{}, current)
	reads(t, stripeHeader+older+old, subscriberfile.Options{}, "s1 business canceled to 2026-05-01")
	reads(t, stripeHeader+stripeRow()+stripeRow("id", "sub_2"), subscriberfile.Options{}, current, "fault line 3: plan: line 2 has another running subscription")
	reads(t, stripeHeader+stripeRow("Product", "Domain")+stripeRow(), subscriberfile.Options{IgnorePlans: []string{"domain"}},
		current, `warning line 1: --ignore-plan "domain" leaves out 1 of the rows`)
}

func TestAChargebeeExport(t *testing.T) {
	header := "customers.id," + strings.ReplaceAll("*id,*plan_id,*plan_unit_price,*status,*trial_end,*current_term_start,*current_term_end,*cancelled_at,*pause_date,"+
		"*next_billing_at,*remaining_billing_cycles,*created_at\n", "*", "subscriptions.")
	options := subscriberfile.Options{Map: map[string]string{"store_id": "customers.id"}}
	const term = "25-Feb-2027 10:22,25-Mar-2027 10:22"
	for row, want := range map[string]string{
		"49.00,Active,," + term + ",,,25-Mar-2027 10:22,":         "c1 essential monthly active from 02-25 to 03-25",
		"49.00,Active,," + term + ",,,25-May-2027 10:22,":         "c1 essential monthly active from 02-25 to 03-25 paid 05-25",
		"400.00,Active,,25-Feb-2027 10:22,25-Feb-2028 10:22,,,,":  "c1 essential yearly 400.00 active from 02-25 to 2028-02-25",
		"49.00,Non Renewing,," + term + ",25-Mar-2027 10:22,,,0":  "c1 essential monthly canceled from 02-25 to 03-25",
		"49.00,Cancelled,," + term + ",02-Mar-2027 10:22,,,":      "c1 essential canceled to 03-02",
		"490.00,In Trial,20-Mar-2027 08:00,,,,,,":                 "c1 essential yearly trialing",
		"49.00,In Trial,20-Mar-2027 08:00,,,20-Mar-2027 08:00,,,": "c1 essential monthly canceled trial to 03-20",
		"49.00,Paused,," + term + ",,01-Mar-2027 08:00,,":         "c1 essential monthly canceled from 02-25 to 03-25\nwarning line 2: status: a subscription cannot be paused",
		"49.00,Active,," + term + ",,25-Mar-2027 10:22,,":         "c1 essential monthly canceled from 02-25 to 03-25\nwarning line 2: status: a subscription cannot be paused",
		"49.00,Active,," + term + ",25-Jun-2027 10:22,,,":         "c1 essential monthly canceled from 02-25 to 03-25\nwarning line 2: status: the subscription was to renew until 2027-06-25",
		"39.00,In Trial,20-Mar-2027 08:00,,,,,,":                  "fault line 2: amount: the row does not show how often 39.00 EUR",
		"49.00,Future,," + term + ",,,,":                          "fault line 2: status: the subscription has not begun",
		"49.00,Active,," + term + ",,,,3":                         `fault line 1: the column "subscriptions.remaining_billing_cycles" is not read`,
	} {
		reads(t, header+"c1,cb1,essential,"+row+",01-Jan-2026 10:00\n", options, strings.Split(want, "\n")...)
	}
	withMRR := strings.Replace(header, "created_at", "mrr", 1) + "c1,cb1,essential,49.00,Active,," + term + ",,,,,"
	reads(t, withMRR+"49.00", options, "c1 essential monthly active from 02-25 to 03-25")
	reads(t, withMRR+"24.50", options, "fault line 2: mrr: 24.50 EUR is less than the price")
	reads(t, header, subscriberfile.Options{}, `fault line 1: store_id: this column is required. Name the one that holds your ids of the stores, with --map store_id=COLUMN; perhaps "customers.id" or "subscriptions.id"`)
}

func TestOtherWaysToSayAPriceOrACancellation(t *testing.T) {
	for text, want := range map[string]string{
		"Interval\nYearly":                                                        "s1 essential yearly",
		"interval,interval_count\nmonth,12":                                       "s1 essential yearly",
		"interval,custom_amount\nquarterly,120":                                   "s1 essential 3 months 120.00",
		"interval,Amount (EUR),quantity\nevery 2 weeks,20,1.0":                    "s1 essential 14 days 20.00",
		"amount\n€490":                                                            "s1 essential yearly",
		"amount,quantity,custom_amount\n49,3,147":                                 "s1 essential 147.00",
		"amount,period_start,period_end\n39,2027-03-01,2027-03-31":                "s1 essential monthly 39.00 from 03-01 to 03-31",
		"period_end (UTC),auto_renew\n2027-03-25 10:22,no":                        "s1 essential canceled to 03-25",
		"current_term_end,Cancelled At\n2027-03-25,2027-03-02":                    "s1 essential canceled to 03-25\nwarning line 2: status: the subscription was canceled on 2027-03-02",
		"period_end,ended_at\n2027-03-25,2027-03-02":                              "s1 essential canceled to 03-02",
		"cancel_at\n2027-03-20":                                                   "s1 essential canceled to 03-20",
		"period_end,auto_renew,coupon\n2027-03-25,yes,":                           "s1 essential to 03-25\nwarning line 1: the column \"coupon\" is not read",
		"id,customer_id,status,current_period_end\n1,7,canceled,2027-03-25":       "s1 essential canceled to 03-25\nwarning line 1: the column \"id\"\nwarning line 1: the column \"customer_id\"",
		"amount,interval,period_start,period_end\n39,month,2026-01-25,2027-03-25": "fault line 2: interval: is 1 month, but the period is 14 months long",
		"period_start,auto_renew\n2026-01-25,no":                                  "fault line 2: period_end: is required",
		"interval\n1-2 months":                                                    "fault line 2: interval:",
		"currency\nEuro":                                                          "s1 essential",
		",notes\ncancelled,":                                                      "warning line 1: the column \"notes\"\nfault line 1: the column \"column 3\" is not read, but may bear on cancellation",
		"amount,period_start,period_end\n49,2026-01-25,2027-03-25":                "fault line 2: amount: the row does not show how often 49.00 EUR",
		"amount,period_start,period_end\n39,2026-03-25,2027-03-25":                "fault line 2: amount: the row does not show how often 39.00 EUR",
		"amount,period_start,period_end\n130,2027-01-25,2027-04-25":               "s1 essential 3 months 130.00 from 01-25 to 04-25",
		"custom_amount,period_start,period_end\n130,2027-01-25,2027-04-25":        "fault line 2: custom_amount: 130.00 EUR may be for 1 month, or for the period's 3 months",
		"custom_amount,period_start,period_end\n39,2026-01-25,2027-03-25":         "s1 essential 39.00 from 2026-01-25 to 03-25",
		"amount,interval\n490,month":                                              "fault line 2: amount: 490.00 EUR may be for more than 1 month",
		"interval,price\nyear,monthly":                                            `fault line 2: interval: is 1 year, but the price "monthly" is for 1 month`,
		"interval\nsometimes":                                                     `fault line 2: interval: "sometimes" is not an interval`,
		"auto_renew\nmaybe":                                                       `fault line 2: auto_renew: "maybe" is neither`,
		"price\n$49.00":                                                           `fault line 2: price: "$49.00" is not in the catalog's currency, EUR`,
		"period_start,ended_at\n2027-03-01,2026-01-01":                            "fault line 2: status: the subscription ended on 2026-01-01, before its period began",
	} {
		titles, cells, _ := strings.Cut(text, "\n")
		reads(t, fmt.Sprintf("store_id,plan,%s\ns1,essential,%s\n", titles, cells), subscriberfile.Options{}, strings.Split(want, "\n")...)
	}
}

func TestAColumnThatMayBearOnAChargeIsRefusedUntilItIsIgnored(t *testing.T) {
	file := func(title, cell string) string {
		return fmt.Sprintf("store_id,plan,period_end,%s\ns1,essential,2027-03-25,%s\n", title, cell)
	}
	const row = "s1 essential to 03-25"
	for title, cell := range map[string]string{
		"Cancelled": "yes", "willRenew": "0", "Is active": "false", "Next billing": "2027-04-01", "Expires": "soon", "period_end (EST)": "2027-03-25",
		"Amount (USD)": "39", "Discount %": "10", "MRR": "39", "Seats": "3", "Billing cycle": "A", "ccy": "usd", "ammount": "39", "Subscription status": "ok",
		"السعر": "39", "Kündigung": "31.03.2027", "Preis": "39 €", "state": "Cancelled",
		"Cancel request created": "2027-03-01", "Updated price": "39", "Notes": "cancelled 3 March", "Type": "Annual", "X": "EUR 39.00", "Cur": "USD",
		"current_period_end": "2027-04-25",
	} {
		reads(t, file(title, cell), subscriberfile.Options{}, "fault line 1: ")
		if fault := read(t, preset(t, "marketplace"), file(title, cell), subscriberfile.Options{}).Faults; len(fault) != 1 || !strings.Contains(fault[0].Message, fmt.Sprintf("--ignore-column %q", title)) {
			t.Errorf("%s: %v", title, fault)
		}
		reads(t, file(title, cell), subscriberfile.Options{Ignore: []string{title}}, row)
	}
	for title, cell := range map[string]string{
		"notes": "called twice", "state": "Texas", "country": "CHE", "Account": "17", "Billing address": "1 Main St", "VAT number": "DE1", "created_at": "2020-01-01", "Last login": "2027-03-01", "Vendor": "x",
	} {
		reads(t, file(title, cell), subscriberfile.Options{}, row, "warning line 1: the column ")
	}
}

func TestMappingColumnsAndPlans(t *testing.T) {
	const text = "Kunden\nKunde;Tarif;Läuft bis;Preis (USD)\nk1;Gold;25.03.2027;1\nk2;Gold;25.03.2027;1\nk3;Silber;25.03.2027;1\n"
	options := subscriberfile.Options{Map: map[string]string{"store_id": "kunde", "plan": "Tarif", "Period End": "Läuft bis"}, Ignore: []string{"Preis (USD)"}}
	reads(t, text, options, `fault line 3: plan: there is no plan "Gold"`, `fault line 5: plan: there is no plan "Silber"`)
	options.Plans = map[string]string{"gold": "business/yearly", "Silber": "Essential"}
	reads(t, text, options, "k1 business yearly to 03-25", "k2 business yearly to 03-25", "k3 essential to 03-25")
	options.Ignore, options.Plans["gold"] = nil, "busines"
	options.Map["amount"], options.Map["emial"], options.Map["name"] = "Preis (USD)", "Kunde", "Firma"
	reads(t, text, options, `fault line 2: --map: there is no field "emial". Did you mean "email"?`, `fault line 2: name: --map: there is no column "Firma"`,
		`fault line 2: amount: the column "Preis (USD)" is not in the catalog's currency`, `fault line 2: --map-plan: there is no plan "busines". Did you mean "business"?`)
}
