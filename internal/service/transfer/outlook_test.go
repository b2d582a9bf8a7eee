package transfer_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/edge/api/operatorapi"
	"github.com/tollgate-billing/tollgate/internal/format/catalogfile"
	"github.com/tollgate-billing/tollgate/internal/format/subscriberfile"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/service/transfer"
)

func TestAStripeExportIsChargedAsItsDryRunSaid(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-10")
	w.Register("registered", "")
	extended := w.Register("exempt", "")
	extended.Admin.Put("/tax-status", `{"status": "exempt"}`).Is(200)
	extended.Admin.Post("/subscription/extend", `{"days": 14}`).Is(200)
	text := "id,Customer ID,Plan,store_id (metadata),Interval,Amount,Status,Current Period Start (UTC),Current Period End (UTC),Cancel At Period End,Ended At (UTC)\n"
	for i, row := range []string{
		"essential,old_price,month,39.00,active,2027-02-11 10:00,2027-03-11 10:00,false,",
		"business,quarterly,month,500.00,active,2026-12-12 10:00,2027-03-12 10:00,false,",
		"essential,short,month,49.00,active,2027-02-14 10:00,2027-03-13 10:00,false,",
		"professional,trial,year,990.00,trialing,2027-03-01 10:00,2027-03-14 10:00,false,",
		"business,registered,month,150.00,trialing,2027-03-01 10:00,2027-03-15 10:00,false,",
		"professional,exempt,month,99.00,active,2027-02-16 10:00,2027-03-16 10:00,false,",
		"business,leaving,month,199.00,active,2027-02-11 10:00,2027-03-11 10:00,true,",
		"business,leaving_trial,month,199.00,trialing,2027-03-01 10:00,2027-03-12 10:00,true,",
		"business,left,month,199.00,canceled,2027-02-11 10:00,2027-03-11 10:00,false,2027-03-09 11:00",
		"business,left_undated,month,199.00,canceled,2027-02-11 10:00,2027-03-11 10:00,false,",
		"business,overdue,month,199.00,past_due,2027-03-08 10:00,2027-04-08 10:00,false,",
		"business,overdue_leaving,month,199.00,past_due,2027-03-08 10:00,2027-04-08 10:00,true,",
		"business,unpaid,month,199.00,unpaid,2027-03-08 10:00,2027-04-08 10:00,false,",
		"business,free,month,0.00,active,2027-02-11 10:00,2027-03-11 10:00,false,",
	} {
		text += fmt.Sprintf("sub_%d,%s,%s\n", i, customerWithCard(w, fmt.Sprint(i)), row)
	}
	text += "sub_x,,business,by_link,month,199.00,active,2027-02-12 10:00,2027-03-12 10:00,false,\n"
	document, _ := catalogfile.Preset("marketplace")
	file, err := subscriberfile.Read([]byte(text), catalog.Open(catalog.Revision{Document: document}), subscriberfile.Options{})
	if err != nil || len(file.Faults) > 0 {
		t.Fatal(err, file.Faults)
	}
	post := func(dryRun bool) (reply operatorapi.ImportResults) {
		batch := operatorapi.ImportBatch{DryRun: dryRun}
		for _, row := range file.Rows {
			batch.Subscribers = append(batch.Subscribers, row.Subscriber)
		}
		body, _ := json.Marshal(batch) //nolint:errchkjson // its times are real ones
		w.Admin.Post("/import", "%s", body).Is(200).Decode(&reply)
		return reply
	}

	var foreseen, noAccess []string
	for _, result := range post(true).Results {
		if o := result.Outlook; o != nil && o.FirstCharge != nil {
			foreseen = append(foreseen, fmt.Sprint(result.Store, " ", o.FirstCharge.At.Format("01-02 15:04"), " ", o.FirstCharge.Amount, " ", o.FirstCharge.By))
		} else if o == nil || !o.HasAccess {
			noAccess = append(noAccess, string(result.Store))
		}
	}
	if want := []string{
		"old_price 03-11 10:00 39.00 card", "quarterly 03-12 10:00 500.00 card", "short 03-13 10:00 49.00 card", "trial 03-14 10:00 990.00 card",
		"registered 03-15 10:00 150.00 card", "exempt 03-16 10:00 84.62 card", "overdue 03-08 10:00 199.00 link", "by_link 03-12 10:00 199.00 link",
	}; !slices.Equal(foreseen, want) {
		t.Fatalf("the dry run foresaw %q, want %q", foreseen, want)
	}
	if want := []string{"left", "left_undated", "overdue_leaving", "unpaid"}; !slices.Equal(noAccess, want) {
		t.Fatalf("%q would have no access, want %q", noAccess, want)
	}

	post(false)
	for _, again := range post(false).Results {
		if again.Outcome == transfer.Imported {
			t.Errorf("%s was imported twice", again.Store)
		}
	}
	for _, store := range noAccess {
		w.Store(store).Consume("orders", 1).Is(403)
	}
	var charged []string
	for i, amount := range []string{"39.00", "500.00", "49.00", "990.00", "150.00", "84.62"} {
		w.Advance(fmt.Sprintf("03-%d 09:59", 11+i))
		w.Charged(charged...)
		w.Advance(fmt.Sprintf("03-%d 10:00", 11+i))
		charged = append(charged, amount)
		w.Charged(charged...)
	}
	for day := story.Time("03-17"); day.Before(story.Time("04-11")); day = day.AddDate(0, 0, 3) {
		w.Advance(day.Format(time.DateOnly))
	}
	w.Charged(charged...)
	w.Store("quarterly").Subscription().Has(`{"paid_through": "06-12 10:00"}`)
	w.Store("short").Subscription().Has(`{"paid_through": "04-13 10:00"}`)
}
