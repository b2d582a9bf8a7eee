package doctor_test

import (
	"errors"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/dev/localstack"
	"github.com/tollgate-billing/tollgate/internal/dev/sandbox"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/service/doctor"
	"github.com/tollgate-billing/tollgate/internal/wiring"
)

// finds checks all that is not ok, as "level check", and that each comes with a remedy.
func finds(w *story.World, want ...string) {
	w.T.Helper()
	var reply struct{ Findings []doctor.Finding }
	w.Admin.Get("/doctor").Is(200).Decode(&reply)
	var got []string
	for _, f := range reply.Findings {
		if f.Level != doctor.OK {
			got = append(got, string(f.Level)+" "+f.Check)
		}
		if (f.Level == doctor.OK) != (f.Remedy == "") {
			w.T.Errorf("the remedy does not fit the level: %+v", f)
		}
	}
	if strings.Join(got, ", ") != strings.Join(want, ", ") {
		w.T.Fatalf("want %q, got %+v", want, reply.Findings)
	}
}

func TestGatewaysAreTriedWithTheirCredentials(t *testing.T) {
	t.Parallel()
	providers := []catalog.Provider{"kashier", "qicard", "stripe"}
	w := story.Start(t, "freemium", "03-01", story.Edited(func(d *catalog.Document) { d.Providers = providers }))
	finds(w)
	for _, provider := range providers {
		w.Sandbox.SetFault(provider, sandbox.BadCredentials)
		finds(w, "failure gateway."+string(provider))
		w.Sandbox.SetFault(provider, sandbox.Down)
		finds(w, "warning gateway."+string(provider))
		w.Sandbox.SetFault(provider, sandbox.NoFault)
	}
	w.Charged()
}

func TestASweepThatDoesNotRunAndABusThatRefuses(t *testing.T) {
	t.Parallel()
	var busDown atomic.Bool
	w := story.Start(t, "fulfillment", "03-01", func(o *localstack.Options) {
		o.Transport = func(next http.RoundTripper) http.RoundTripper {
			return localstack.RoundTripper(func(r *http.Request) (*http.Response, error) {
				if busDown.Load() && strings.HasSuffix(r.Header.Get("X-Amz-Target"), ".PutEvents") {
					return nil, errors.New("the bus is down")
				}
				return next.RoundTrip(r)
			})
		}
	})
	w.Register("s1", "")
	w.Jump("03-12 00:04")
	finds(w)
	w.Jump("03-12 00:06")
	finds(w, "failure sweep")

	busDown.Store(true)
	_ = w.Sweep(t.Context()) // it fails to publish, which is the point
	finds(w, "failure bus")
	busDown.Store(false)
	w.Advance("03-12 01:00")
	finds(w)
}

func TestSettingsThatAreMissing(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01", func(o *localstack.Options) {
		o.Isolated = true
		o.Adjust = func(_ wiring.Function, env *wiring.Env) {
			env.MailFrom, env.GatewaySecret, env.SigningSecret = "", env.SigningSecret, "missing"
		}
	})
	id, _, _ := strings.Cut(strings.TrimPrefix(w.ServiceKey, "tg_"), ".")
	w.Admin.Delete("/api-keys/" + id).Is(200)
	finds(w, "warning keys", "failure signing", "failure gateway.qicard", "warning mail")
}

func TestTheDoctorSaysAGatewaysMode(t *testing.T) {
	t.Parallel()
	for preset, mode := range map[string]string{"marketplace": "in test mode", "freemium": "do not show whether"} {
		if found := story.Start(t, preset, "03-01").Admin.Get("/doctor").Is(200); !strings.Contains(string(found.Body), mode) {
			t.Errorf("%s: the findings do not say %q: %s", preset, mode, found.Body)
		}
	}
}
