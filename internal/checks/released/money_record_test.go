package released_test

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/dev/localstack"
	"github.com/tollgate-billing/tollgate/internal/dev/sandbox"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
)

var recordMoney = flag.Bool("record-money", false, "record the pasts that testdata/v1-money lacks; only in a checkout of that release")

// recording is all that one past left behind. `gzip -dc` shows it.
type recording struct {
	// Data has the files of the data folder.
	Data    map[string]string          `json:"data"`
	Replies map[string]json.RawMessage `json:"replies"`
	Stripe  []stripeStep               `json:"stripe"`
}

func recordingOf(name string) string { return filepath.Join("testdata", "v1-money", name+".json.gz") }

// shop is the one store of a recorded table, in its world.
type shop struct {
	story.Store
	w    *story.World
	t    *testing.T
	tape *stripeTape
}

func openTaped(t *testing.T, dir string) shop {
	t.Helper()
	tape := &stripeTape{}
	w := story.Start(t, "marketplace", "02-01", tape.option, func(o *localstack.Options) { o.DataDir, o.DynamoDB = dir, "" })
	return shop{w: w, t: t, tape: tape}
}

func (s shop) editCatalog(edit func(*catalog.Document)) {
	var document catalog.Document
	s.w.Admin.Get("/catalog").Decode(&document)
	edit(&document)
	edited, err := json.Marshal(document)
	must(s.t, err)
	s.w.Admin.Put("/catalog", string(edited)).Is(200)
}

// pay, cards and the like go on the tape, since they happen at Stripe and not through Tollgate.
func (s shop) pay(request story.Reply) {
	s.tape.add(stripeStep{PaidPage: request.PaymentURL()})
	s.w.Finish(request, "success", 1)
}

func (s shop) cards(outcome sandbox.CardOutcome) {
	s.tape.add(stripeStep{Cards: outcome})
	s.w.Cards(string(outcome))
}

func (s shop) refunds(outcome sandbox.RefundOutcome) {
	s.tape.add(stripeStep{Refunds: outcome})
	s.w.Sandbox.SetRefundOutcome(outcome)
}

func (s shop) removeCard() {
	request := ident.RequestID(s.Get("/billing/payments").Text("items.0.upgrade_request_id"))
	s.tape.add(stripeStep{RemovedCard: request})
	must(s.t, s.w.Sandbox.RemoveCard(s.t.Context(), request))
}

func (s shop) buy(plan, price string) {
	s.pay(s.Post("/subscription/upgrade-requests", `{"plan": %q, "price": %q}`, plan, price))
}

// buyAddon returns the add-on's id.
func (s shop) buyAddon(code string, quantity int) string {
	request := s.Post("/billing/addons/purchase", `{"addon": %q, "quantity": %d}`, code, quantity)
	s.pay(request)
	return s.Get("/subscription/upgrade-requests/" + request.Text("id")).Text("addon_id")
}

func (s shop) renewAddon(id string) { s.pay(s.Post("/billing/addons/"+id+"/renew", "")) }

func (s shop) readAll() map[string]json.RawMessage {
	replies := map[string]json.RawMessage{}
	for _, path := range []string{"/catalog", "/subscription-upgrade-requests"} {
		replies[path] = s.w.Admin.Get(path).Is(200).Body
	}
	for _, part := range []string{"/subscription", "/subscription/history", "/addons", "/details", "/payments", "/invoices", "/credit-notes"} {
		replies["/stores/shop"+part] = s.w.Admin.Get("/stores/shop" + part).Is(200).Body
	}
	return replies
}

func recordPast(t *testing.T, name string, p past) {
	t.Helper()
	dir := t.TempDir()
	s := openTaped(t, dir)
	s.editCatalog(moneyCatalog)
	s.w.Jump(p.from)
	s.Store = s.w.Register("shop", "")
	p.live(s)
	s.w.Advance(recordedAt)
	r := recording{Data: map[string]string{}, Replies: s.readAll(), Stripe: s.tape.steps}
	must(t, s.w.Close())
	must(t, openTaped(t, dir).w.Close()) // which compacts the table to its items
	for _, file := range []string{"state.json", "table.jsonl"} {
		data, err := os.ReadFile(filepath.Join(dir, file))
		must(t, err)
		r.Data[file] = string(data)
	}
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	must(t, json.NewEncoder(packer).Encode(r))
	must(t, packer.Close())
	must(t, os.MkdirAll(filepath.Dir(recordingOf(name)), 0o750))
	must(t, os.WriteFile(recordingOf(name), packed.Bytes(), 0o600))
}

// reopen starts today's code on what a past left, with Stripe as it was then.
func reopen(t *testing.T, name string) (shop, recording) {
	t.Helper()
	packed, err := os.ReadFile(recordingOf(name))
	must(t, err)
	unpacked, err := gzip.NewReader(bytes.NewReader(packed))
	must(t, err)
	var r recording
	must(t, json.NewDecoder(unpacked).Decode(&r))
	dir := t.TempDir()
	for file, data := range r.Data {
		must(t, os.WriteFile(filepath.Join(dir, file), []byte(data), 0o600))
	}
	s := openTaped(t, dir)
	s.tape.play(t, s.w, r.Stripe)
	s.Store = s.w.Store("shop")
	return s, r
}

// corrected has the recorded results that broke a law of money, by past and route, each with what is right.
var corrected = map[[2]string]struct{ was, right string }{
	// A pack's units end with the quota's window.
	{"pack-on-yearly-price", "/stores/shop/addons"}: {`"ends_at":"2028-04-01T00:00:00Z"`, `"ends_at":"2027-05-01T00:00:00Z"`},
}

func TestEveryStateOfMoneyOpensWhole(t *testing.T) {
	t.Parallel()
	for name, p := range pasts {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if _, err := os.Stat(recordingOf(name)); *recordMoney && err != nil {
				recordPast(t, name, p)
			}
			s, r := reopen(t, name)
			for route, reply := range r.Replies {
				result := corrected[[2]string{name, route}]
				s.w.Admin.Get(route).Is(200).Has(strings.Replace(string(reply), result.was, result.right, 1))
			}
		})
	}
}
