package main

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/tollgate-billing/tollgate/internal/adapter/dynamo"
	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/dev/localstack"
	"github.com/tollgate-billing/tollgate/internal/format/catalogfile"
	"github.com/tollgate-billing/tollgate/internal/wiring"
)

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"tollgate": main}) }

// TestScripts runs testdata/*.txtar. Besides testscript's own commands, they have:
//
//	stack PRESET [demo|new]   start a deployment with its clock at 10 March 2027; a new one has an empty table
//	exits CODE PROGRAM ARGS   run a program that must end with that code
//	call METHOD PATH [BODY]   call the deployment with TOLLGATE_KEY; the reply is the standard output
//	await FILE                wait for the --info of tollgate dev, and use that deployment
//	keep NAME                 put the standard output in a variable
func TestScripts(t *testing.T) {
	t.Parallel()
	testscript.Run(t, testscript.Params{
		Dir: "testdata", RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			env.Vars = append(env.Vars, "AWS_EC2_METADATA_DISABLED=true", "GORACE=atexit_sleep_ms=0") // or each process waits a second
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"stack": func(ts *testscript.TestScript, _ bool, args []string) { startStack(t, ts, args) },
			"exits": exits, "call": call,
			"await": func(ts *testscript.TestScript, _ bool, args []string) {
				info, err := awaitInfo(ts.MkAbs(args[0]))
				ts.Check(err)
				use(ts, info)
			},
			"keep": func(ts *testscript.TestScript, _ bool, args []string) {
				ts.Setenv(args[0], strings.TrimSpace(ts.ReadFile("stdout")))
			},
		},
	})
}

func use(ts *testscript.TestScript, info localstack.Info) {
	ts.Setenv("TOLLGATE_URL", info.URL)
	ts.Setenv("ADDR", strings.TrimPrefix(info.URL, "http://"))
	ts.Setenv("TOLLGATE_KEY", info.AdminKey)
	ts.Setenv("SERVICE_KEY", info.ServiceKey)
}

func startStack(t *testing.T, ts *testscript.TestScript, args []string) {
	document, err := catalogfile.Preset(args[0])
	ts.Check(err)
	options := localstack.Options{Catalog: document, Now: story.Time("03-10"), Demo: slices.Contains(args, "demo"), DynamoDB: os.Getenv("TOLLGATE_TEST_DYNAMODB")}
	isNew := slices.Contains(args, "new")
	if isNew {
		options.DynamoDB, options.Isolated = "", true
		options.Adjust = func(_ wiring.Function, env *wiring.Env) { env.Table += "-new" }
	}
	stack, err := localstack.Start(context.WithoutCancel(t.Context()), options)
	ts.Check(err)
	ts.Defer(func() { ts.Check(stack.Close()) })
	use(ts, stack.Info)
	if isNew {
		name := stack.App.Env.Table + "-new"
		ts.Check(dynamo.New(stack.App.AWS, name).Create(t.Context()))
		for variable, value := range map[string]string{
			"TABLE": name, "TOLLGATE_KEY": "", "AWS_ENDPOINT_URL": stack.AWSURL, "AWS_ACCESS_KEY_ID": "local", "AWS_SECRET_ACCESS_KEY": "local",
		} {
			ts.Setenv(variable, value)
		}
	}
}

func exits(ts *testscript.TestScript, _ bool, args []string) {
	err := ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); !ok || strconv.Itoa(exit.ExitCode()) != args[0] {
		ts.Fatalf("ended with %v, want the code %s", err, args[0])
	}
}

func call(ts *testscript.TestScript, refused bool, args []string) {
	request, err := http.NewRequestWithContext(context.Background(), args[0], ts.Getenv("TOLLGATE_URL")+args[1], strings.NewReader(strings.Join(args[2:], " ")))
	ts.Check(err)
	request.Header.Set("Authorization", "Bearer "+ts.Getenv("TOLLGATE_KEY"))
	response, err := http.DefaultClient.Do(request)
	ts.Check(err)
	defer response.Body.Close()
	_, err = io.Copy(ts.Stdout(), response.Body)
	ts.Check(err)
	if (response.StatusCode/100 != 2) != refused {
		ts.Fatalf("the status is %d", response.StatusCode)
	}
}

func awaitInfo(path string) (info localstack.Info, _ error) {
	for deadline := time.Now().Add(2 * time.Minute); ; time.Sleep(20 * time.Millisecond) {
		if data, err := os.ReadFile(path); err == nil {
			return info, json.Unmarshal(data, &info)
		} else if time.Now().After(deadline) {
			return info, err
		}
	}
}
