package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/tollgate-billing/tollgate/internal/checks/deployment"
)

const samURL = "http://127.0.0.1:3000"

type samLocal struct {
	Sam      string `arg:"" help:"The sam program."`
	Template string `arg:"" help:"The template that sam build wrote."`
	Bridge   string `placeholder:"ADDRESS" help:"This machine's address on Docker's bridge, where containers cannot reach its loopback."`
}

// Run serves until it is interrupted.
func (c samLocal) Run(ctx context.Context) error {
	fixture, err := deployment.StartFixture(ctx)
	if err != nil {
		return err
	}
	defer fixture.Close()
	endpoint, err := c.endpoint(ctx, fixture.AWSURL)
	if err != nil {
		return err
	}
	settings := fixture.App.Settings
	settings.PublicURL = samURL
	variables, err := json.Marshal(map[string]map[string]string{"Parameters": deployment.Overrides(settings, endpoint)})
	if err != nil {
		return err
	}
	file := filepath.Join(filepath.Dir(c.Template), "variables.json")
	if err := os.WriteFile(file, variables, 0o600); err != nil {
		return err
	}
	if err := c.matchProcessor(); err != nil {
		return err
	}

	fmt.Printf("export TOLLGATE_URL=%s TOLLGATE_KEY=%s SERVICE_KEY=%s\n", samURL, fixture.AdminKey, fixture.ServiceKey)
	sam := exec.CommandContext(ctx, c.Sam, //nolint:gosec // the developer names the program
		"local", "start-api", "--template", c.Template, "--env-vars", file, "--warm-containers", "LAZY")
	sam.Cancel = func() error { return sam.Process.Signal(os.Interrupt) } // so that it removes its containers
	sam.Stdout, sam.Stderr = os.Stdout, os.Stderr
	// sam hands the developer's credentials to the functions, so it is given none.
	sam.Env = append(slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "AWS_") }), deployment.NoAccount...)
	if err := sam.Run(); ctx.Err() == nil {
		return err
	}
	return nil
}

// matchProcessor has sam choose containers that suit the binaries, which were built for this machine.
func (c samLocal) matchProcessor() error {
	built, err := os.ReadFile(c.Template)
	if err != nil || runtime.GOARCH == "arm64" {
		return err
	}
	return os.WriteFile(c.Template, bytes.ReplaceAll(built, []byte("- arm64"), []byte("- x86_64")), 0o600) //nolint:gosec // the developer names the file
}

// endpoint is where a container finds the local AWS services, which listen only on loopback.
func (c samLocal) endpoint(ctx context.Context, services string) (string, error) {
	target, err := url.Parse(services)
	if err != nil {
		return "", err
	}
	if c.Bridge == "" {
		return "http://" + net.JoinHostPort("host.docker.internal", target.Port()), nil
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", net.JoinHostPort(c.Bridge, "0"))
	if err != nil {
		return "", err
	}
	relay := &http.Server{Handler: httputil.NewSingleHostReverseProxy(target), ReadHeaderTimeout: 10 * time.Second}
	go relay.Serve(listener) //nolint:errcheck // it ends with the process
	return "http://" + listener.Addr().String(), nil
}
