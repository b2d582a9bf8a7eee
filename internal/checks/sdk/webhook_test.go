//go:build sdk

package sdk_test

import (
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
)

type delivery struct {
	body    string
	headers map[string]string
}

// endpoint takes a server's real deliveries.
type endpoint struct {
	server     dev
	id, secret string
	deliveries chan delivery
}

func startEndpoint(t *testing.T, server dev) *endpoint {
	t.Helper()
	deliveries := make(chan delivery, 10)
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		d := delivery{string(must(io.ReadAll(r.Body))), map[string]string{}}
		for name := range r.Header {
			d.headers[name] = r.Header.Get(name)
		}
		deliveries <- d
	}))
	t.Cleanup(receiver.Close)
	made := server.call(t, server.AdminKey, http.MethodPost, "/api/v1/admin/webhook-endpoints", object{"url": receiver.URL, "events": []string{"subscription.activated"}})
	return &endpoint{server, made["id"].(string), made["secret"].(string), deliveries}
}

// signUp registers a store, and returns the delivery that tells of it.
func (e *endpoint) signUp(t *testing.T, store string) (d delivery) {
	t.Helper()
	e.server.register(t, store)
	select {
	case d = <-e.deliveries:
	case <-time.After(time.Minute):
		t.Fatal("nothing was delivered")
	}
	return d
}

func (e *endpoint) rotate(t *testing.T, overlapHours int) string {
	t.Helper()
	path := "/api/v1/admin/webhook-endpoints/" + e.id + "/rotate-secret"
	return e.server.call(t, e.server.AdminKey, http.MethodPost, path, object{"overlap_hours": overlapHours})["secret"].(string)
}

func (d delivery) with(header, value string) delivery {
	d.headers = maps.Clone(d.headers)
	if d.headers[header] = value; value == "" {
		delete(d.headers, header)
	}
	return d
}

// signedAt is the delivery as it would be if it had been sent that far from now.
func (d delivery) signedAt(secret string, offset time.Duration) delivery {
	at := time.Now().Add(offset)
	signature := must(must(standardwebhooks.NewWebhook(secret)).Sign(d.headers["Webhook-Id"], at, []byte(d.body)))
	return d.with("Webhook-Timestamp", fmt.Sprint(at.Unix())).with("Webhook-Signature", signature)
}

func TestOnlyARealAndRecentDeliveryVerifies(t *testing.T) {
	t.Parallel()
	for name, start := range installed {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			run, e := start(t), startEndpoint(t, startDev(t, "freemium"))
			first, sent := e.secret, e.signUp(t, "s1")
			second, overlapping := e.rotate(t, 1), e.signUp(t, "s2")
			third, rotated := e.rotate(t, 0), e.signUp(t, "s3")

			event := func(store string) object {
				return object{"event": object{"id": "^evt_", "type": "subscription.activated", "store_id": store, "after": object{"plan": "free"}}}
			}
			invalid, signature := object{"error": "InvalidWebhook"}, sent.headers["Webhook-Signature"]
			for _, c := range []struct {
				name, secret string
				delivery
				want object
			}{
				{"as sent", first, sent, event("s1")},
				{"another body", first, delivery{strings.ReplaceAll(sent.body, "free", "pro"), sent.headers}, invalid},
				{"another id", first, sent.with("Webhook-Id", "evt_1"), invalid},
				{"another time", first, sent.with("Webhook-Timestamp", fmt.Sprint(time.Now().Unix()+9)), invalid},
				{"no signature", first, sent.with("Webhook-Signature", ""), invalid},
				{"half a signature", first, sent.with("Webhook-Signature", signature[:20]), invalid},
				{"a signature that is not ASCII", first, sent.with("Webhook-Signature", "v1,é"), invalid},
				{"another version", first, sent.with("Webhook-Signature", "v2"+signature[2:]), invalid},
				{"four minutes old", first, sent.signedAt(first, -4*time.Minute), event("s1")},
				{"six minutes old", first, sent.signedAt(first, -6*time.Minute), invalid},
				{"six minutes ahead", first, sent.signedAt(first, 6*time.Minute), invalid},
				{"the old secret, in the overlap", first, overlapping, event("s2")},
				{"the new secret, in the overlap", second, overlapping, event("s2")},
				{"the old secret, with no overlap", second, rotated, invalid},
				{"the new secret, with no overlap", third, rotated, event("s3")},
				{"an empty secret", "whsec_", sent, object{"error": "Misconfigured"}},
			} {
				got := run(t, order{Call: "verify_webhook", With: object{"secret": c.secret, "body": c.body, "headers": c.headers}})
				if faults := differences("", c.want, got); len(faults) > 0 {
					t.Errorf("%s: %q in %v", c.name, faults, got)
				}
			}
		})
	}
}
