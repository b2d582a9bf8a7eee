package deployment_test

import (
	"context"
	"os"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/dev/localstack"
	"github.com/tollgate-billing/tollgate/internal/edge/job"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
	"github.com/tollgate-billing/tollgate/internal/wiring"
)

// The local stack seeds its table and its secrets, and the template does not. These are the steps of docs/deploy.md.
func TestANewDeploymentReachesItsFirstGuardedCall(t *testing.T) {
	w := story.Start(t, "fulfillment", "03-01", func(o *localstack.Options) {
		o.Isolated = true
		o.Adjust = func(_ wiring.Function, env *wiring.Env) {
			env.Table, env.GatewaySecret, env.MailFrom = env.Table+"-new", env.GatewaySecret+"-unset", ""
		}
	})
	app := w.Function(wiring.Admin)
	check(app.Table.Create(t.Context()))
	t.Cleanup(func() { check(app.Table.Drop(context.WithoutCancel(t.Context()))) })

	w.Anyone.Get("/healthz").Is(200)
	for _, name := range []job.Name{job.Due, job.Snapshot, job.Cleanup} {
		if _, err := w.Function(wiring.Sweeper).SweeperFunction()(t.Context(), job.Input{Job: name}); err != nil {
			t.Errorf("the job %s fails before there is a catalog, and would raise an alarm: %v", name, err)
		}
	}

	_, first, err := app.Keys.Create(t.Context(), "", auth.Admin, "aws:command")
	check(err)
	w.Admin = w.Admin.As(first)
	w.Admin.With("Content-Type", "application/yaml").Put("/catalog", string(must(os.ReadFile(root+"internal/format/catalogfile/presets/fulfillment.yaml")))).Is(200)
	w.Host = w.Host.As(w.Admin.Post("/api-keys", `{"role": "service", "name": "backend"}`).Text("key"))

	store := w.Register("s1", `{}`)
	store.Guard.Post("/consume", `{"feature": "orders"}`).Has(`{"allowed": true, "usage.orders.current": 1}`)
	store.Request("growth").Is(503)
}
