package deployment_test

import (
	"bytes"
	"encoding/json"
	"io"
	"maps"
	"net/http"
	"net/mail"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/dev/localstack"
	"github.com/tollgate-billing/tollgate/internal/wiring"
)

type statement struct {
	Effect           string
	Action, Resource []string
	Condition        map[string]map[string][]string
}

// role is a function's statements, evaluated as IAM does for the few features that the template uses.
type role []statement

func (tp template) roles() map[wiring.Function]role {
	type document struct{ Statement role }
	managed := all[struct{ PolicyDocument document }](tp, "AWS::IAM::ManagedPolicy")
	roles := map[wiring.Function]role{}
	for name, f := range tp.functions() {
		for _, policy := range f.Policies {
			if policy[0] == '"' {
				roles[name] = append(roles[name], managed[decode[string](policy)].PolicyDocument.Statement...)
			} else {
				roles[name] = append(roles[name], decode[document](policy).Statement...)
			}
		}
	}
	return roles
}

// need is one permission that a call takes. Value is that of the condition key Key.
type need struct{ Action, Resource, Key, Value string }

func (r role) allows(n need) bool {
	applies := func(effect string) bool {
		return slices.ContainsFunc(r, func(s statement) bool { return s.Effect == effect && s.covers(n) })
	}
	return applies("Allow") && !applies("Deny")
}

func (s statement) covers(n need) bool {
	for operator, tests := range s.Condition {
		if operator != "StringEquals" && operator != "ForAnyValue:StringLike" {
			panic("these tests cannot evaluate " + operator)
		}
		for key, patterns := range tests {
			if key != n.Key || !matches(patterns, n.Value) {
				return false
			}
		}
	}
	return matches(s.Action, n.Action) && matches(s.Resource, n.Resource)
}

func matches(patterns []string, text string) bool {
	return slices.ContainsFunc(patterns, func(pattern string) bool {
		prefix, wild := strings.CutSuffix(pattern, "*")
		return pattern == text || wild && strings.HasPrefix(text, prefix)
	})
}

// call is a request to AWS, with the members of every service's that decide what it needs.
type call struct {
	Function wiring.Function `json:"-"`
	Action   string          `json:"-"`

	itemCall
	TransactItems    []map[string]itemCall
	RequestItems     map[string]json.RawMessage
	SecretID         string
	FromEmailAddress string
	Destination      struct{ ToAddresses []string }
	Entries          []struct{ EventBusName, DetailType, Detail string }
}

type itemCall struct {
	TableName, IndexName string
	Key, Item            struct{ PK struct{ S string } }
}

var (
	services   = map[string]string{"DynamoDB_20120810": "dynamodb", "AWSEvents": "events", "secretsmanager": "secretsmanager"}
	invocation = regexp.MustCompile(`^/2015-03-31/functions/([^/]+)/invocations$`)
)

// needs names resources as the resolved template does, given the names that they have in the settings.
func (c *call) needs(r *http.Request, s wiring.Settings) (needs []need) {
	ids := map[string]string{s.SigningSecret: "SigningSecret", s.GatewaySecret: "GatewaySecret"}
	onItem := func(action string, i itemCall) need {
		resource := strings.Replace(i.TableName, s.Table, "Table.Arn", 1)
		if i.IndexName != "" {
			resource += "/index/" + i.IndexName
		}
		return need{action, resource, "dynamodb:LeadingKeys", i.Key.PK.S + i.Item.PK.S}
	}
	service, operation, _ := strings.Cut(r.Header.Get("X-Amz-Target"), ".")
	c.Action = services[service] + ":" + operation
	switch target := invocation.FindStringSubmatch(r.URL.Path); {
	case target != nil:
		c.Action = "lambda:InvokeFunction"
		return []need{{Action: c.Action, Resource: "arn:aws:lambda:" + arnScope + ":function:" + target[1]}}
	case r.URL.Path == "/v2/email/outbound-emails":
		c.Action = "ses:SendEmail"
		sender := must(mail.ParseAddress(c.FromEmailAddress)).Address
		return []need{{c.Action, "arn:aws:ses:" + arnScope + ":identity/" + sender, "ses:FromAddress", sender}}
	case c.SecretID != "":
		return []need{{Action: c.Action, Resource: ids[c.SecretID]}}
	case c.TableName != "":
		return []need{onItem(c.Action, c.itemCall)}
	}
	for _, entry := range c.Entries {
		needs = append(needs, need{Action: c.Action, Resource: strings.Replace(entry.EventBusName, s.Bus, "Bus.Arn", 1)})
	}
	for name := range c.RequestItems {
		needs = append(needs, onItem(c.Action, itemCall{TableName: name}))
	}
	for _, actions := range c.TransactItems { // a transaction needs the permission of each of its actions
		for kind, i := range actions {
			needs = append(needs, onItem("dynamodb:"+kind+"Item", i))
		}
	}
	if len(needs) == 0 {
		return []need{{Action: c.Action, Resource: r.URL.Path}} // an unknown call, which no role allows
	}
	return needs
}

// iam fails a test at each call that the template would not let its function make.
type iam struct {
	t     *testing.T
	roles map[wiring.Function]role

	mu       sync.Mutex
	settings wiring.Settings
	calls    []call
	needed   map[string]bool
}

const sender = "billing@example.com"

func newIAM(t *testing.T) *iam {
	return &iam{t: t, needed: map[string]bool{}, roles: readTemplate(t, parameters{"MailFrom": sender}).roles()}
}

// guard checks and records the calls of one function.
func (i *iam) guard(name wiring.Function, next http.RoundTripper) http.RoundTripper {
	return localstack.RoundTripper(func(r *http.Request) (*http.Response, error) {
		body, err := io.ReadAll(r.Body)
		if err != nil {
			return nil, err
		}
		r = r.Clone(r.Context())
		r.Body = io.NopCloser(bytes.NewReader(body))
		c := decode[call](body)
		c.Function = name

		i.mu.Lock()
		for _, n := range c.needs(r, i.settings) {
			if i.needed[n.Action] = true; !i.roles[name].allows(n) {
				i.t.Errorf("the role of %s does not allow %+v", name, n)
			}
		}
		i.calls = append(i.calls, c)
		i.mu.Unlock()
		return next.RoundTrip(r)
	})
}

// unused lists the actions that some role allows and no call has needed.
func (i *iam) unused() []string {
	i.mu.Lock()
	defer i.mu.Unlock()
	found := map[string]bool{}
	for _, s := range slices.Concat(slices.Collect(maps.Values(i.roles))...) {
		for _, action := range s.Action {
			if s.Effect == "Allow" && !i.needed[action] {
				found[action] = true
			}
		}
	}
	return names(found)
}

// made lists a function's calls of one action.
func (i *iam) made(name wiring.Function, action string) []call {
	i.mu.Lock()
	defer i.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(i.calls), func(c call) bool { return c.Function != name || c.Action != action })
}
