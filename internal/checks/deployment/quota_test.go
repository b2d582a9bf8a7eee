package deployment_test

import (
	"slices"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/wiring"
)

func TestOnlyAFunctionThatMayInvokeItselfIsLetLoop(t *testing.T) {
	tp := readTemplate(t, nil)
	for name, f := range tp.functions() {
		loops := tp.roles()[name].allows(need{Action: "lambda:InvokeFunction", Resource: "arn:aws:lambda:" + arnScope + ":function:" + f.FunctionName})
		same(t, "whether "+string(name)+" is let loop", f.RecursiveLoop == "Allow", loops)
	}
}

func TestDefaultThrottlesFitTheSmallestRegionsQuota(t *testing.T) {
	type throttle struct{ ThrottlingRateLimit, ThrottlingBurstLimit int }
	stage := decode[struct {
		DefaultRouteSettings throttle
		RouteSettings        map[string]throttle
	}](readTemplate(t, nil).Resources["Stage"].Properties)
	stage.RouteSettings["every other route"] = stage.DefaultRouteSettings
	for route, limit := range stage.RouteSettings {
		if limit.ThrottlingRateLimit > 2500 || limit.ThrottlingBurstLimit > 1250 {
			t.Errorf("%s asks for %+v", route, limit)
		}
	}
}

// A new account has too little concurrency to reserve any, and reserving 0 would stop a function.
func TestConcurrencyIsReservedOnlyWhenAskedFor(t *testing.T) {
	for _, given := range []parameters{nil, {"NotifierConcurrency": "0"}} {
		for name, f := range readTemplate(t, given).functions() {
			same(t, "what "+string(name)+" reserves", f.ReservedConcurrentExecutions, nil)
		}
	}
	capped := readTemplate(t, parameters{"NotifierConcurrency": "5"}).functions()[wiring.Notifier]
	same(t, "the notifier's cap", capped.ReservedConcurrentExecutions, "5")
}

func TestAnAlarmWatchesTheThrottlesOfAllButTheNotifier(t *testing.T) {
	type watched struct {
		MetricName string
		Dimensions []struct{ Value string }
	}
	type alarm struct {
		Metrics []struct{ MetricStat struct{ Metric watched } }
	}
	covered := []wiring.Function{wiring.Notifier}
	for _, a := range all[alarm](readTemplate(t, nil), "AWS::CloudWatch::Alarm") {
		for _, m := range a.Metrics {
			if metric := m.MetricStat.Metric; metric.MetricName == "Throttles" {
				covered = append(covered, folderOf(metric.Dimensions[0].Value))
			}
		}
	}
	same(t, "functions", slices.Sorted(slices.Values(covered)), slices.Sorted(slices.Values(wiring.Functions)))
}

func TestAlarmsSoundAtTheRatesForWhichSESReviewsASender(t *testing.T) {
	type alarm struct {
		Namespace, MetricName string
		Threshold             float64
	}
	thresholds := map[string]float64{}
	for _, a := range all[alarm](readTemplate(t, parameters{"MailFrom": sender}), "AWS::CloudWatch::Alarm") {
		if a.Namespace == "AWS/SES" {
			thresholds[a.MetricName] = a.Threshold
		}
	}
	same(t, "thresholds", thresholds, map[string]float64{"Reputation.BounceRate": 0.05, "Reputation.ComplaintRate": 0.001})
}
