package scenarios_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
	"github.com/tollgate-billing/tollgate/internal/service/revisions"
)

// Law 8, for the largest catalogs.

var (
	expressions = regexp.MustCompile(`Expression":"([^"]*)`)
	operators   = regexp.MustCompile(` AND | OR | [<>]?= :| [<>] |\(`)
	partitions  = regexp.MustCompile(`"pk":\{"S":"([^"]*)`)
)

// withinLimits holds calls to those of DynamoDB's limits that the embedded engine lacks.
func withinLimits(t *testing.T) mishap {
	return func(r *http.Request, next http.RoundTripper) (*http.Response, error) {
		body, err := io.ReadAll(r.Body)
		if err != nil {
			return nil, err
		}
		for _, found := range expressions.FindAllSubmatch(body, -1) {
			if text := found[1]; len(text) > 4096 || !bytes.HasPrefix(text, []byte("SET ")) && len(operators.FindAll(text, -1)) > 300 {
				t.Errorf("an expression has too many bytes or operators: %d bytes of %.60s", len(text), text)
			}
		}
		for _, found := range partitions.FindAllSubmatch(body, -1) {
			if len(found[1]) > 2048 {
				t.Errorf("a partition key has %d bytes", len(found[1]))
			}
		}
		var in struct {
			TransactItems []struct{ Put struct{ Item map[string]any } }
		}
		if err := json.Unmarshal(body, &in); err != nil {
			return nil, err
		}
		for _, action := range in.TransactItems {
			if size := storedSize(action.Put.Item); size > 400<<10 {
				t.Errorf("the item %v has %d bytes", action.Put.Item["sk"], size)
			}
		}
		r.Body = io.NopCloser(bytes.NewReader(body))
		return next.RoundTrip(r)
	}
}

// storedSize errs on the large side: it counts the names of types, and a byte for each value.
func storedSize(value any) (size int) {
	switch value := value.(type) {
	case map[string]any:
		for name, member := range value {
			size += len(name) + storedSize(member)
		}
	case []any:
		for _, member := range value {
			size += storedSize(member)
		}
	default:
		size = 1 + len(fmt.Sprint(value))
	}
	return size
}

func longCode(kind string, i int) catalog.FeatureCode {
	return catalog.FeatureCode(fmt.Sprintf("%s%063d", kind, i))
}

// withLists gives the free plan lists of 200 short values, each of which takes about 13,500 bytes in a gate.
func withLists(n int) catalogEdit {
	return func(d *catalog.Document) {
		items := make([]string, 200)
		for i := range items {
			items[i] = fmt.Sprint(i)
		}
		for i := range n {
			d.Features = append(d.Features, catalog.Feature{Code: longCode("l", i), Type: catalog.List})
			d.Plans[2].Features[longCode("l", i)] = catalog.Items(items...)
		}
	}
}

func TestTheLargestGateFitsAnItem(t *testing.T) {
	t.Parallel()
	var table tap
	table.set(withinLimits(t))
	_, s := plainTapped(t, "03-01", &table, withLists(14), func(d *catalog.Document) {
		d.Modules[0].Signup.Plan = "free"
		for i := len(d.Features); i < 500; i++ {
			d.Features = append(d.Features, catalog.Feature{Code: longCode("n", i), Type: catalog.Number})
			d.Plans[2].Features[longCode("n", i)] = catalog.Limit(catalog.MaxLimit)
		}
	})
	s.Guard.Post("/check", `{"feature": %q, "value": "199"}`, longCode("l", 13)).Has(`{"allowed": true}`)
}

func TestListsThatNoGateCouldHoldAreRefused(t *testing.T) {
	t.Parallel()
	w, _ := plain(t, "03-01")
	var d catalog.Document
	w.Admin.Get("/catalog").Decode(&d)
	withLists(31)(&d)
	body, err := json.Marshal(d)
	must(t, err)
	w.Admin.Put("/catalog", string(body)).Refused(400, "INVALID_REQUEST", "list features")
}

func TestCountsThatAreReplacedOverAndOverDoNotOutgrowAnExpression(t *testing.T) {
	t.Parallel()
	var table tap
	table.set(withinLimits(t))
	w, s := plainTapped(t, "03-01", &table)
	s.Buy("basic")
	generation := func(n int) catalogEdit {
		return func(d *catalog.Document) {
			d.Features = d.Features[:2]
			for i := range 48 {
				d.Features = append(d.Features, catalog.Feature{Code: catalog.FeatureCode(fmt.Sprintf("c%d_%d", n, i)), Type: catalog.Count})
			}
		}
	}
	for n := range 7 {
		editCatalog(w, generation(n))
		s.Guard.Put(fmt.Sprintf("/usage/c%d_47", n), `{"current": 3}`).Is(200)
	}
	editCatalog(w, func(d *catalog.Document) {
		generation(0)(d)
		for i := range 450 {
			d.Features = append(d.Features, catalog.Feature{Code: longCode("n", i), Type: catalog.Number})
		}
	})
	s.Consume("calls", 1).Is(200)
	s.Subscription().Has(`{"usage.c0_47.current": 3}`)
}

func TestTheLongestUniqueValueIsClaimed(t *testing.T) {
	t.Parallel()
	var table tap
	table.set(withinLimits(t))
	field := strings.Repeat("f", 64)
	w, s := plainTapped(t, "03-01", &table, func(d *catalog.Document) {
		d.Addons[0].Config = []catalog.ConfigField{{Code: field, Unique: true}}
	})
	order := fmt.Sprintf(`{"addon": "seat", "config": {%q: "%s"}}`, field, strings.Repeat("𠮷", 500))
	s.Buy("basic")
	buyAddon(s, order).Has(`{"status": "activated"}`)
	paid(w, "s2", "basic").Post("/billing/addons/purchase", order).Refused(409, "VALUE_TAKEN")
}

func TestMigrationsLeaveRoomForTheLargestCatalog(t *testing.T) {
	t.Parallel()
	var (
		revision catalog.Revision
		err      error
	)
	prices := make([]catalog.Price, 20)
	for i := range prices {
		prices[i] = catalog.Price{Code: catalog.PriceCode(longCode("p", i)), Amount: "10.00", Every: period.Every{N: 1, Unit: period.Days}}
	}
	for i := 0; i < 200 && err == nil; i++ { // each plan has its prices only while it is migrated
		code := catalog.PlanCode(fmt.Sprint("plan", i))
		revision.Document.Plans = []catalog.Plan{{Code: code, Prices: prices}}
		err = revisions.Migrate(code)(&revision)
	}
	if fault.CodeOf(err) != fault.Conflict {
		t.Errorf("%d plans were migrated, and the last gave %v", len(revision.Migrations), err)
	}
}
