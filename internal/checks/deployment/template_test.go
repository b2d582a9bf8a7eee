package deployment_test

import (
	"encoding/json"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/dynamodb"
	"github.com/google/go-cmp/cmp"

	"github.com/tollgate-billing/tollgate/internal/adapter/dynamo"
	"github.com/tollgate-billing/tollgate/internal/adapter/eventbus"
	"github.com/tollgate-billing/tollgate/internal/adapter/metric"
	"github.com/tollgate-billing/tollgate/internal/checks/deployment"
	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/edge/job"
	"github.com/tollgate-billing/tollgate/internal/wiring"
)

func same[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if difference := cmp.Diff(want, got); difference != "" {
		t.Errorf("%s (-want +got):\n%s", what, difference)
	}
}

func names[K ~string, V any](m map[K]V) []K { return slices.Sorted(maps.Keys(m)) }

func TestEachFunctionIsBuiltFromItsFolder(t *testing.T) {
	functions := readTemplate(t, nil).functions()
	same(t, "functions", names(functions), slices.Sorted(slices.Values(wiring.Functions)))
	var folders []wiring.Function
	for _, entry := range must(os.ReadDir(root + "functions")) {
		folders = append(folders, wiring.Function(entry.Name()))
	}
	same(t, "folders", folders, names(functions))
	for name, f := range functions {
		recipe := string(must(exec.CommandContext(t.Context(), "make", "--dry-run", "-C", root, "build-"+idOf(name)).Output()))
		if !strings.Contains(recipe, "GOARCH="+f.Architectures[0]+" ") || !strings.Contains(recipe, "./functions/"+string(name)+"\n") {
			t.Errorf("%s runs on %s, and is built by:\n%s", name, f.Architectures, recipe)
		}
	}
}

func TestRoutesAreThoseOfTheLocalStack(t *testing.T) {
	tp := readTemplate(t, nil)
	integrations := all[struct{ IntegrationURI, PayloadFormatVersion string }](tp, "AWS::ApiGatewayV2::Integration")
	invocable := map[wiring.Function]bool{}
	for _, permission := range all[struct{ FunctionName string }](tp, "AWS::Lambda::Permission") {
		invocable[folderOf(permission.FunctionName)] = true
	}
	routes, keys := map[string]wiring.Function{}, map[string]string{}
	for id, route := range all[struct{ RouteKey, Target string }](tp, "AWS::ApiGatewayV2::Route") {
		integration := integrations[strings.TrimPrefix(route.Target, "integrations/")]
		_, target, _ := strings.Cut(strings.TrimSuffix(integration.IntegrationURI, ".Arn/invocations"), "/functions/")
		routes[route.RouteKey], keys[route.RouteKey] = folderOf(target), id
		if integration.PayloadFormatVersion != "2.0" || !invocable[folderOf(target)] {
			t.Errorf("%s must send payload 2.0 to a function that API Gateway may invoke", route.RouteKey)
		}
	}
	same(t, "routes", routes, wiring.Routes)

	stage := decode[struct {
		StageName     string
		RouteSettings map[string]json.RawMessage
	}](tp.Resources["Stage"].Properties)
	same(t, "the stage, whose name would otherwise begin each path", stage.StageName, "$default")
	for key := range stage.RouteSettings {
		if !slices.Contains(tp.Resources["Stage"].DependsOn, keys[key]) {
			t.Errorf("the stage throttles %s, and can be created before that route exists", key)
		}
	}
}

func TestCORSIsThatOfTheLocalStack(t *testing.T) {
	const origin = "http://localhost:5173"
	type api struct {
		CorsConfiguration *struct{ AllowOrigins, AllowMethods, AllowHeaders, ExposeHeaders []string }
	}
	if decode[api](readTemplate(t, nil).Resources["Api"].Properties).CorsConfiguration != nil {
		t.Error("CORS is on with no origin listed")
	}
	cors := decode[api](readTemplate(t, parameters{"Origins": origin + ",https://b.example"}).Resources["Api"].Properties).CorsConfiguration
	same(t, "origins", cors.AllowOrigins, []string{origin, "https://b.example"})
	preflight := story.Start(t, "fulfillment", "03-01").Anyone.With("Origin", origin).With("Access-Control-Request-Method", "POST").
		Call("OPTIONS", "/api/v1/store/subscription/cancel", "").Is(204)
	for header, deployed := range map[string][]string{"Allow-Methods": cors.AllowMethods, "Allow-Headers": cors.AllowHeaders, "Expose-Headers": cors.ExposeHeaders} {
		same(t, header, strings.ToLower(strings.Join(deployed, ", ")), strings.ToLower(preflight.Header.Get("Access-Control-"+header)))
	}
}

func TestTableIsThatOfTheCode(t *testing.T) {
	declared := readTemplate(t, nil).Resources["Table"]
	got, want := decode[dynamodb.CreateTableInput](declared.Properties), dynamo.Schema("")
	want.TableName = nil
	same(t, "schema", string(must(json.MarshalIndent(got, "", " "))), string(must(json.MarshalIndent(want, "", " "))))
	settings := decode[struct {
		TimeToLiveSpecification struct {
			AttributeName string
			Enabled       bool
		}
		PointInTimeRecoverySpecification struct{ PointInTimeRecoveryEnabled bool }
	}](declared.Properties)
	if ttl := settings.TimeToLiveSpecification; !ttl.Enabled || ttl.AttributeName != dynamo.AttrTTL || !settings.PointInTimeRecoverySpecification.PointInTimeRecoveryEnabled {
		t.Errorf("want a TTL on %q and point-in-time recovery, got %+v", dynamo.AttrTTL, settings)
	}
}

func TestNoStackOperationLosesDataOrSecrets(t *testing.T) {
	tp := readTemplate(t, nil)
	for _, id := range []string{"Table", "SigningSecret", "GatewaySecret"} {
		if r := tp.Resources[id]; r.DeletionPolicy != "RetainExceptOnCreate" || r.UpdateReplacePolicy != "Retain" {
			t.Errorf("%s is not retained", id)
		}
		same(t, "the condition of "+id+", by which a parameter could replace it", tp.Resources[id].Condition, "")
	}
	same(t, "the gateway secret's properties, which must give it no value",
		names(decode[map[string]json.RawMessage](tp.Resources["GatewaySecret"].Properties)), []string{"Description"})
	same(t, "the signing seed's recipe, an edit of which replaces the seed of every deployment",
		string(decode[struct{ GenerateSecretString json.RawMessage }](tp.Resources["SigningSecret"].Properties).GenerateSecretString),
		`{"ExcludePunctuation":true,"PasswordLength":64}`)
}

func TestVariablesAreThoseThatTheCodeReads(t *testing.T) {
	defaults := wiring.Settings{
		Stack: stackName, Table: "Table", Bus: "Bus", PublicURL: "Api.ApiEndpoint", Origins: []string{},
		SigningSecret: "SigningSecret", GatewaySecret: "GatewaySecret", OIDC: wiring.OIDC{StoreClaim: "store_id", RoleClaim: "role"},
	}
	custom := defaults
	custom.PublicURL, custom.Origins, custom.MailFrom = "https://billing.example.com", []string{"https://a.example", "https://b.example"}, `"Acme, Inc." <billing@example.com>`
	custom.OIDC = wiring.OIDC{Issuer: "https://id.example.com/", Audience: "billing", StoreClaim: "shop", RoleClaim: "group"}
	for want, given := range map[*wiring.Settings]parameters{&defaults: nil, &custom: {
		"PublicUrl": custom.PublicURL, "Origins": "https://a.example,https://b.example", "MailFrom": "billing@example.com", "MailFromName": "Acme, Inc.",
		"OidcIssuer": custom.OIDC.Issuer, "OidcAudience": "billing", "OidcStoreClaim": "shop", "OidcRoleClaim": "group",
	}} {
		for name, f := range readTemplate(t, given).functions() {
			declared := f.Environment.Variables
			read := map[string]bool{"AWS_ENDPOINT_URL": true} // by the SDK
			same(t, "settings of "+string(name), wiring.ReadSettings(func(v string) string { read[v] = true; return declared[v] }), *want)
			same(t, "variables of "+string(name), names(declared), names(read))
			same(t, "the endpoint on AWS", declared["AWS_ENDPOINT_URL"], "")
		}
	}
}

func TestSamLocalOverridesOnlyDeclaredVariablesAndEveryResource(t *testing.T) {
	tp := readTemplate(t, nil)
	overrides := deployment.Overrides(wiring.Settings{}, "")
	for name, f := range tp.functions() {
		for variable := range overrides {
			if _, ok := f.Environment.Variables[variable]; !ok {
				t.Errorf("%s does not declare %s, so sam local would ignore it", name, variable)
			}
		}
		for variable, value := range f.Environment.Variables {
			id, _, _ := strings.Cut(value, ".")
			if _, overridden := overrides[variable]; tp.Resources[id].Type != "" && !overridden {
				t.Errorf("%s names the resource %s, which does not exist under sam local", variable, id)
			}
		}
	}
}

func TestParametersRefuseWhatWouldNotWork(t *testing.T) {
	tp := readTemplate(t, nil)
	for name, values := range map[string]map[string]bool{
		"Origins":   {"": true, "https://a.example,http://localhost:5173": true, "*": false, "https://a.example/": false, "a.example": false},
		"PublicUrl": {"": true, "https://billing.example.com": true, "https://billing.example.com/": false, "http://billing.example.com": false},
		"MailFrom":  {"": true, "billing@example.com": true, "Acme <billing@example.com>": false},
	} {
		for value, want := range values {
			same(t, name+"="+value, regexp.MustCompile(tp.Parameters[name].AllowedPattern).MatchString(value), want)
		}
	}
}

func TestEveryTriggerHasASample(t *testing.T) {
	type sample struct {
		RouteKey, RawPath, Source string
		Job                       job.Name
	}
	samples := map[wiring.Function][]sample{}
	for _, path := range must(filepath.Glob(root + "events/*.json")) {
		name, s := deployment.FunctionFor(path), decode[sample](must(os.ReadFile(path)))
		if samples[name] = append(samples[name], s); s.RouteKey != "" && (wiring.RouteOf(s.RawPath) != s.RouteKey || wiring.Routes[s.RouteKey] != name) {
			t.Errorf("API Gateway would not send %s to %s", path, name)
		}
	}
	functions := readTemplate(t, nil).functions()
	same(t, "functions with a sample", names(samples), names(functions))

	schedules := map[job.Name]string{}
	for _, trigger := range functions[wiring.Sweeper].Events {
		input := decode[sample]([]byte(trigger.Properties.Input))
		if schedules[input.Job] = trigger.Properties.ScheduleExpression; !slices.Contains(samples[wiring.Sweeper], input) {
			t.Errorf("no sample has the input %s", trigger.Properties.Input)
		}
	}
	same(t, "schedules", schedules, map[job.Name]string{job.Due: "rate(1 minute)", job.Snapshot: "cron(5 0 * * ? *)", job.Cleanup: "cron(0 3 ? * SUN *)"})

	rule := functions[wiring.Notifier].Events["Events"].Properties
	same(t, "the notifier's bus", rule.EventBusName, "Bus")
	same(t, "the notifier's pattern", rule.Pattern, map[string][]string{"source": {eventbus.Source}})
	same(t, "the source of the notifier's sample", samples[wiring.Notifier][0].Source, eventbus.Source)
}

func TestAlarmsWatchEveryMetricThatIsEmitted(t *testing.T) {
	type watched struct {
		Namespace  string
		MetricName metric.Name
		Dimensions []struct{ Name, Value string }
	}
	type alarm struct {
		watched
		Metrics      []struct{ MetricStat struct{ Metric watched } }
		AlarmActions []string
	}
	const topic = "arn:aws:sns:" + arnScope + ":pager"
	own := map[metric.Name]bool{}
	for id, a := range all[alarm](readTemplate(t, parameters{"AlarmTopicArn": topic}), "AWS::CloudWatch::Alarm") {
		same(t, "actions of "+id, a.AlarmActions, []string{topic})
		metrics := []watched{a.watched}
		for _, m := range a.Metrics {
			metrics = append(metrics, m.MetricStat.Metric)
		}
		for _, m := range metrics {
			if m.Namespace == metric.Namespace {
				own[m.MetricName] = true
				same(t, "dimensions of "+id, m.Dimensions, []struct{ Name, Value string }{{"Stack", stackName}})
			}
		}
	}
	same(t, "metrics", names(own), []metric.Name{metric.ChargesUnresolved, metric.GatewayCustomerMissing, metric.PaymentsMismatched, metric.ServerErrors, metric.SweepFailures, metric.SweepLagSeconds})
}

func TestTheDeploymentGuideNamesEveryParameterAndOutput(t *testing.T) {
	tp, guide := readTemplate(t, nil), string(must(os.ReadFile(root+"docs/deploy.md")))
	for _, name := range append(names(tp.Parameters), names(tp.Outputs)...) {
		if !strings.Contains(guide, "`"+name+"`") {
			t.Errorf("docs/deploy.md does not mention %s", name)
		}
	}
}
