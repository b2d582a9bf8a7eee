//go:build lambda

package deployment_test

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/deployment"
)

// askSam runs a script against the SAM CLI's own code, and returns what it prints.
func askSam(t *testing.T, script string, args ...string) []byte {
	t.Helper()
	python := exec.CommandContext(t.Context(), os.Getenv("SAM_PYTHON"), append([]string{"-c", script}, args...)...)
	python.Stderr, python.Env = t.Output(), append(append(os.Environ(), deployment.NoAccount...), "AWS_DEFAULT_REGION=us-east-1")
	printed, err := python.Output()
	if err != nil {
		t.Fatalf("the script failed; SAM_PYTHON must name the Python that has the SAM CLI: %v", err)
	}
	return printed
}

// expand is the transform that CloudFormation applies, once the code has been uploaded.
const expand = `
import json, sys
from samtranslator.parser.parser import Parser
from samtranslator.translator.translator import Translator
from samtranslator.yaml_helper import yaml_parse
template = yaml_parse(open(sys.argv[1]).read())
template["Globals"]["Function"]["CodeUri"] = "s3://bucket/code"
print(json.dumps(Translator({}, Parser()).translate(template, {})))
`

func TestTwoStacksShareNoPhysicalName(t *testing.T) {
	expanded := decode[struct {
		Resources map[string]struct {
			Type       string
			Properties map[string]json.RawMessage
		}
	}](askSam(t, expand, root+"template.yaml"))
	same(t, "what a schedule expands to", expanded.Resources["SweeperFunctionDue"].Type, "AWS::Scheduler::Schedule")
	for id, r := range expanded.Resources {
		for property, value := range r.Properties {
			if !strings.HasSuffix(property, "Name") || property == "MetricName" || property == "StageName" {
				continue
			}
			var another struct{ Ref string }
			refers := json.Unmarshal(value, &another) == nil && expanded.Resources[another.Ref].Type != ""
			if !refers && !strings.Contains(string(value), "AWS::StackName") {
				t.Errorf("the %s of %s is %s in every stack", property, id, value)
			}
		}
	}
}

// readOverrides parses the command line of sam deploy for each environment, and runs nothing.
const readOverrides = `
import click, json, sys
from samcli.commands.deploy.command import cli
template, config, *environments = sys.argv[1:]
print(json.dumps({
    name: cli.make_context("deploy", ["-t", template, "--stack-name", "any", "--config-file", config, "--config-env", name],
                           parent=click.Context(cli, info_name="sam")).params["parameter_overrides"]
    for name in environments}))
`

func TestSamReadsParametersAsTheyAreWritten(t *testing.T) {
	read := func(config string, environments ...string) map[string]parameters {
		args := append([]string{root + "template.yaml", must(filepath.Abs(config))}, environments...)
		return decode[map[string]parameters](askSam(t, readOverrides, args...))
	}
	shipped := read(root+"samconfig.toml", "dev", "staging", "prod")
	for name, given := range shipped {
		if readTemplate(t, given); given["LogRetentionDays"] == "" {
			t.Errorf("%s has the parameters %v", name, given)
		}
	}

	example := regexp.MustCompile("(?s)```toml\n(.*?)```").FindSubmatch(must(os.ReadFile(root + "docs/deploy.md")))[1]
	config := filepath.Join(t.TempDir(), "samconfig.toml")
	check(os.WriteFile(config, append([]byte("version = 0.1\n"), example...), 0o600))
	same(t, "the guide's example", read(config, "prod")["prod"], parameters{
		"Origins": "https://app.example.com,https://admin.example.com", "MailFrom": "billing@example.com", "MailFromName": "Acme Billing",
		"AlarmEmail": "ops@example.com", "OidcIssuer": "",
	})
}
