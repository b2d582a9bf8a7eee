package simulation_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/dev/localstack"
)

// rewriting edits each write on its way to the table; one of a transaction, too.
func rewriting(edit func(write map[string]any)) sabotage {
	var walk func(any)
	walk = func(value any) {
		switch value := value.(type) {
		case []any:
			for _, item := range value {
				walk(item)
			}
		case map[string]any:
			if value["ConditionExpression"] != nil {
				edit(value)
				return
			}
			for _, member := range value {
				walk(member)
			}
		}
	}
	return func(next http.RoundTripper) http.RoundTripper {
		return localstack.RoundTripper(func(r *http.Request) (*http.Response, error) {
			if call := localstack.TableCall(r); call != "UpdateItem" && call != "TransactWriteItems" {
				return next.RoundTrip(r)
			}
			var request any
			if err := json.Unmarshal(bodyOf(r), &request); err != nil {
				return nil, err
			}
			walk(request)
			return next.RoundTrip(withBody(r, must(json.Marshal(request))))
		})
	}
}

// ignoring makes every condition true that is on such an attribute, of an item whose sort key starts so.
func ignoring(item, attribute string) sabotage {
	return rewriting(func(write map[string]any) {
		if !bytes.Contains(must(json.Marshal([]any{write["Key"], write["Item"]})), []byte(`"sk":{"S":"`+item)) {
			return
		}
		conditions := strings.Split(write["ConditionExpression"].(string), " AND ")
		for i, condition := range conditions {
			placeholder, _, _ := strings.Cut(condition, " ")
			if name, _ := write["ExpressionAttributeNames"].(map[string]any)[placeholder].(string); strings.HasPrefix(name, attribute) {
				conditions[i] = "(" + condition + " OR attribute_exists(pk))"
			}
		}
		write["ConditionExpression"] = strings.Join(conditions, " AND ")
	})
}

// forgettingPayments makes every upgrade request read as unpaid, which is all that tells a duplicate from a new payment.
func forgettingPayments(next http.RoundTripper) http.RoundTripper {
	return localstack.RoundTripper(func(r *http.Request) (*http.Response, error) {
		body := bodyOf(r)
		if r = withBody(r, body); localstack.TableCall(r) != "GetItem" || !bytes.Contains(body, []byte(`"REQUEST#`)) {
			return next.RoundTrip(r)
		}
		item, err := contents(next.RoundTrip(r))
		if err != nil {
			return nil, err
		}
		return respond(http.StatusOK, bytes.ReplaceAll(item, []byte(`\"status\":\"activated\"`), []byte(`\"status\":\"pending_payment\"`)))
	})
}

// Each safeguard is broken outside the product, in what passes between it and the table.
func TestTheSimulationCatchesABrokenSafeguard(t *testing.T) {
	t.Parallel()
	for name, mutant := range map[string]struct {
		sabotage
		// first is a seed that is quick to notice.
		first  uint64
		breaks []promise
	}{
		"quota condition":        {ignoring("GATE#", "r_"), 2, []promise{limitHolds}},
		"expiry of the gate":     {ignoring("GATE#", "til"), 0, []promise{accessIsRight, usageIsExact}},
		"version check":          {ignoring("SUB#", "version"), 2, []promise{changeOnce, paymentOnce, booksBalance, eventsArrive}},
		"payment de-duplication": {forgettingPayments, 0, []promise{paymentOnce}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			const mostSeeds = 40 // a lost update needs a race to go its way
			for seed := mutant.first; seed < mutant.first+mostSeeds; seed++ {
				_, err := simulate(t.Context(), seed, size{accounts: 1, steps: 20, burst: 6}, mutant.sabotage)
				if v, ok := errors.AsType[*violation](err); ok && slices.Contains(mutant.breaks, v.promise) {
					t.Logf("seed %d: %s: %s", seed, v.promise, strings.SplitN(v.detail, "\n", 2)[0])
					return
				}
			}
			t.Errorf("%d seeds did not notice that this is broken: %q", mostSeeds, mutant.breaks)
		})
	}
}

func TestTheLinearizabilityCheckCatchesABrokenQuotaCondition(t *testing.T) {
	t.Parallel()
	if err := checkHistories(t.Context(), 0, 20, ignoring("GATE#", "r_")); !errors.Is(err, errNotLinearizable) {
		t.Errorf("got %v, want a history that is not linearizable", err)
	}
}
