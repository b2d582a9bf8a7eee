package deployment

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/tollgate-billing/tollgate/internal/dev/localstack"
	"github.com/tollgate-billing/tollgate/internal/dev/sandbox"
	"github.com/tollgate-billing/tollgate/internal/format/catalogfile"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/wiring"
)

// Fixture is a local stack in the state that the samples in events/ expect, on the marketplace catalog:
//
//   - "shop" is on trial, and has used 80 of its 100 orders;
//   - "payer" has paid for a plan at Stripe, and no webhook has said so;
//   - the trial of "lapsed" is over, and no sweep has run;
//   - that of "closed" ended over half a year ago.
//
// The stack itself sends no email and runs no job, so that both are left to the function under test.
type Fixture struct {
	*localstack.Stack
	placeholders []string
}

// FunctionFor names the function that a sample is for: its file's name begins with it.
func FunctionFor(sample string) wiring.Function {
	name, _, _ := strings.Cut(filepath.Base(sample), "-")
	return wiring.Function(name)
}

// StartFixture returns a fixture whose clock stands at the present. The caller closes it.
func StartFixture(ctx context.Context) (*Fixture, error) {
	document, err := catalogfile.Preset("marketplace")
	if err != nil {
		return nil, err
	}
	now := time.Now()
	running, err := localstack.Start(ctx, localstack.Options{
		Catalog: document, Now: now.Add(-200 * period.Day),
		Isolated: true, Adjust: func(_ wiring.Function, env *wiring.Env) { env.MailFrom = "" },
	})
	if err != nil {
		return nil, err
	}
	f := &Fixture{Stack: running}
	if err := f.arrange(ctx, now); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}

func (f *Fixture) arrange(ctx context.Context, now time.Time) (err error) {
	type reply struct {
		ID         string                      `json:"id"`
		Token      string                      `json:"token"`
		PortalURL  string                      `json:"portal_url"`
		PaymentURL string                      `json:"payment_url"`
		Items      []struct{ ID, Type string } `json:"items"`
	}
	// After a failure, call does nothing.
	call := func(method, path, credential, body string) (got reply) {
		var answer []byte
		if err == nil {
			answer, err = send(ctx, method, f.URL+path, credential, []byte(body))
		}
		if err == nil {
			err = json.Unmarshal(answer, &got)
		}
		return got
	}
	register := func(store string) reply {
		call(http.MethodPut, "/api/v1/guard/stores/"+store, f.ServiceKey, fmt.Sprintf(`{"email": "%s@example.com"}`, store))
		return call(http.MethodPost, "/api/v1/guard/stores/"+store+"/tokens", f.ServiceKey, `{"role": "store_owner"}`)
	}

	register("closed")
	err = errors.Join(err, f.MoveClock(ctx, now.Add(-15*period.Day), false))
	call(http.MethodPost, "/api/v1/guard/stores/closed/check", f.ServiceKey, `{"feature": "orders"}`) // records the trial's end
	register("lapsed")
	err = errors.Join(err, f.MoveClock(ctx, now, false))
	shop := register("shop")
	call(http.MethodPost, "/api/v1/guard/stores/shop/consume", f.ServiceKey, `{"feature": "orders", "amount": 80}`)
	request := call(http.MethodPost, "/api/v1/store/subscription/upgrade-requests", register("payer").Token, `{"plan": "professional"}`)
	if err == nil {
		_, err = f.Sandbox.Pay(ctx, request.PaymentURL, sandbox.Success, 0)
	}
	_, signIn, _ := strings.Cut(shop.PortalURL, "token=")
	f.placeholders = []string{
		"{{admin_key}}", f.AdminKey, "{{service_key}}", f.ServiceKey, "{{store_token}}", shop.Token,
		"{{sign_in_token}}", signIn, "{{upgrade_request_id}}", request.ID,
	}
	for _, event := range call(http.MethodGet, "/dev/events", "", "").Items {
		if event.Type == string(subscription.ThresholdReached) {
			f.placeholders = append(f.placeholders, "{{event_id}}", event.ID)
		}
	}
	return err
}

// Fill puts this fixture's credentials and ids in a sample's placeholders, and signs its body as Stripe would.
func (f *Fixture) Fill(sample []byte) ([]byte, error) {
	var (
		event    struct{ Body string }
		settings struct {
			Stripe struct {
				Secrets [1]string `json:"webhook_secrets"`
			}
		}
	)
	filled := strings.NewReplacer(f.placeholders...).Replace(string(sample))
	if err := errors.Join(json.Unmarshal([]byte(filled), &event), json.Unmarshal(f.Sandbox.Settings(), &settings)); err != nil {
		return nil, fmt.Errorf("the sample is not a JSON object: %w", err)
	}
	at := strconv.FormatInt(time.Now().Unix(), 10)
	mac := hmac.New(sha256.New, []byte(settings.Stripe.Secrets[0]))
	mac.Write([]byte(at + "." + event.Body))
	return []byte(strings.NewReplacer("{{unix_time}}", at, "{{stripe_signature}}", hex.EncodeToString(mac.Sum(nil))).Replace(filled)), nil
}
