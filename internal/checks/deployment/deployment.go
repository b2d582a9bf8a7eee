// Package deployment runs the built functions outside AWS, against the local stack, with the samples in
// events/. Its tests hold template.yaml to the code.
package deployment

import (
	"strings"

	"github.com/tollgate-billing/tollgate/internal/wiring"
)

// Overrides are the variables that point a function at a local stack, whose AWS services it reaches
// at endpoint. The template must declare each, or sam local would drop it and call the real AWS.
func Overrides(s wiring.Settings, endpoint string) map[string]string {
	return map[string]string{
		"AWS_ENDPOINT_URL":        endpoint,
		"TOLLGATE_STACK":          s.Stack,
		"TOLLGATE_TABLE":          s.Table,
		"TOLLGATE_BUS":            s.Bus,
		"TOLLGATE_PUBLIC_URL":     s.PublicURL,
		"TOLLGATE_ORIGINS":        strings.Join(s.Origins, ","),
		"TOLLGATE_SIGNING_SECRET": s.SigningSecret,
		"TOLLGATE_GATEWAY_SECRET": s.GatewaySecret,
		"TOLLGATE_MAIL_FROM":      s.MailFrom,
	}
}

// NoAccount is an environment whose credentials open no AWS account.
var NoAccount = []string{"AWS_REGION=us-east-1", "AWS_ACCESS_KEY_ID=local", "AWS_SECRET_ACCESS_KEY=local", "AWS_EC2_METADATA_DISABLED=true"}
