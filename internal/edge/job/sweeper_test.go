package job_test

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/edge/job"
	"github.com/tollgate-billing/tollgate/internal/wiring"
)

func TestTheSweeperHandsOnWhatItHasNoTimeFor(t *testing.T) {
	t.Parallel()
	var metrics output
	queued := make(chan job.Input, 20)
	w := story.Start(t, "fulfillment", "03-01", adjusted(func(env *wiring.Env) { env.MetricsOut = &metrics }),
		intercepted(func(r *http.Request, next http.RoundTripper) (*http.Response, error) {
			if !strings.HasSuffix(r.URL.Path, "-sweeper/invocations") || r.Header.Get("X-Amz-Invocation-Type") != "Event" {
				return next.RoundTrip(r)
			}
			var in job.Input
			if err := json.NewDecoder(r.Body).Decode(&in); err != nil {
				return nil, err
			}
			queued <- in
			return answer(http.StatusAccepted, "", "")
		}))
	for i := range 12 {
		w.Host.Put(fmt.Sprint("/stores/s", i), "").Is(http.StatusCreated)
	}
	w.Jump("03-12 00:10")
	invoke := func(in job.Input, timeLeft time.Duration) int {
		t.Helper()
		ctx, cancel := context.WithTimeout(t.Context(), timeLeft)
		defer cancel()
		report, err := w.App.SweeperFunction()(ctx, in)
		if err != nil {
			t.Fatal(err)
		}
		return report.Done
	}
	const tooLittle, plenty = 25 * time.Second, 5 * time.Minute

	done := invoke(job.Input{Job: job.Due}, tooLittle)
	if done != 0 || len(queued) < 2 {
		t.Fatalf("with no time it did %d, and handed on %d times", done, len(queued))
	}
	for len(queued) > 0 {
		in := <-queued
		done += invoke(in, tooLittle) + invoke(in, plenty) // the first must not hand on again
	}
	if lags := metrics.metric(t, "SweepLagSeconds"); done != 12 || slices.Max(lags) != 600 || slices.Max(metrics.metric(t, "SweepFailures")) != 0 {
		t.Errorf("%d reminders were done, with lags of %v", done, lags)
	}

	for _, name := range []job.Name{job.Snapshot, job.Cleanup} {
		invocations := 0
		for queued <- (job.Input{Job: name}); len(queued) > 0; invocations++ {
			in := <-queued
			if invoke(in, tooLittle); in.HandOns != invocations {
				t.Errorf("invocation %d of %s counts %d before it", invocations, name, in.HandOns)
			}
		}
		if invocations < 2 {
			t.Errorf("%s took %d invocations", name, invocations)
		}
	}
	w.Jump("03-13")
	w.Admin.Get("/capacity").Has(`{"stores.history": [{"at": "03-12 00:10", "value": 12}, {"at": "03-13"}]}`)

	ctx, cancel := context.WithTimeout(t.Context(), tooLittle)
	defer cancel()
	if _, err := w.App.SweeperFunction()(ctx, job.Input{Job: job.Snapshot, HandOns: job.MaxHandOns}); err == nil || len(queued) > 0 {
		t.Errorf("the last link of a chain gave %v, and handed on %d times", err, len(queued))
	}

	if _, err := w.App.SweeperFunction()(t.Context(), job.Input{Job: "snapshots"}); err == nil || !strings.Contains(err.Error(), "the jobs are") {
		t.Errorf("an unknown job gave %v", err)
	}
}

func TestTheRunbookCoversEveryAlarm(t *testing.T) {
	template, err := os.ReadFile("../../../template.yaml")
	runbook, failure := os.ReadFile("../../../docs/runbook.md")
	alarms := regexp.MustCompile(`AlarmName: .*StackName}-(\S+)`).FindAllSubmatch(template, -1)
	if err != nil || failure != nil || len(alarms) == 0 {
		t.Fatal(len(alarms), err, failure)
	}
	for _, alarm := range alarms {
		if !strings.Contains(string(runbook), fmt.Sprintf("\n## %s\n", alarm[1])) {
			t.Errorf("the runbook has no section on %s", alarm[1])
		}
	}
}

func TestAMissingCustomerAndAnUnconfirmedChargeRaiseTheirMetrics(t *testing.T) {
	t.Parallel()
	var metrics output
	w := story.Start(t, "marketplace", "03-01", adjusted(func(env *wiring.Env) { env.MetricsOut = &metrics }))
	w.Register("in-flight", "").Buy("essential")
	w.Jump("03-02")
	w.Register("due", "").Buy("essential")
	w.Cards("processing")
	w.Advance("04-01")
	w.Sandbox.SwitchStripeAccount()
	w.Advance("04-02")
	w.Anyone.Get("/dev/mail").Is(200) // which waits for the notifier
	for _, name := range []string{"GatewayCustomerMissing", "ChargesUnresolved"} {
		if !slices.Contains(metrics.metric(t, name), 1) {
			t.Errorf("%s was not raised", name)
		}
	}
}
