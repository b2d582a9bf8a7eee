package main

import (
	"context"
	"fmt"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/tollgate-billing/tollgate/cmd/tollgate/internal/adminclient"
	"github.com/tollgate-billing/tollgate/internal/format/catalogfile"
)

const description = `Subscriptions, entitlements and hard quotas. Start with "tollgate dev".

Commands that manage a deployment find it by --url and --key, or by TOLLGATE_URL and TOLLGATE_KEY.

Exit codes: 0 done, 1 failed, 2 wrong arguments, 3 a file has faults, 4 the catalog differs or has moved on, 5 the key was refused, 6 no answer, 130 interrupted.`

type commands struct {
	JSON        bool             `help:"Print the result, or the error, as JSON."`
	ShowVersion kong.VersionFlag `name:"version" hidden:""`

	Dev      devCommand      `cmd:"" help:"Run everything in one process on loopback, with sandbox gateways."`
	Catalog  catalogCommands `cmd:"" help:"Write, check and apply the file that says what you sell."`
	Import   importCommand   `cmd:"" help:"Bring existing subscribers in from Stripe, Chargebee or a spreadsheet."`
	Export   exportCommand   `cmd:"" help:"Write out every record as JSON Lines, or the subscribers as CSV."`
	Invoices invoicesCommand `cmd:"" help:"Write out invoices and credit notes as CSV, for an accountant."`
	Keys     keysCommands    `cmd:"" help:"Create, list and revoke API keys."`
	Console  consoleCommand  `cmd:"" help:"Print a link that signs you in to the admin console."`
	Doctor   doctorCommand   `cmd:"" help:"Check a deployment, and say how to mend what is wrong."`
	Version  versionCommand  `cmd:"" help:"Print the version."`
}

func run(ctx context.Context, args []string, t *terminal) exitCode {
	var parsed commands
	parser := kong.Must(&parsed, kong.Name("tollgate"), kong.Description(description), kong.Writers(t.out, t.err),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true, WrapUpperBound: 110}), kong.BindTo(ctx, (*context.Context)(nil)), kong.Bind(t),
		kong.Vars{"presets": strings.Join(catalogfile.Presets(), ", "), "version": build().String()})
	if len(args) == 0 {
		args = []string{"help"}
	}
	if args[0] == "help" {
		args = append(args[1:len(args):len(args)], "--help")
	}
	chosen, err := parser.Parse(args)
	if t.json = parsed.JSON; err != nil {
		return t.fail(ctx, usageError("%v; see tollgate --help", err))
	}
	return t.fail(ctx, chosen.Run())
}

// deployment is embedded by the commands that work against one.
type deployment struct {
	URL string `env:"TOLLGATE_URL" placeholder:"URL" group:"Deployment:" help:"Its address."`
	Key string `env:"TOLLGATE_KEY" placeholder:"KEY" group:"Deployment:" help:"An admin key. The variable keeps it out of the list of processes."`
}

func (d deployment) client() (*adminclient.Client, error) {
	switch {
	case d.URL == "":
		return nil, usageError("name the deployment with --url or TOLLGATE_URL; tollgate dev prints the lines to paste")
	case d.Key == "":
		return nil, usageError("give an admin key with --key or TOLLGATE_KEY; for a new deployment, see tollgate keys create --help")
	}
	client, err := adminclient.New(d.URL, d.Key)
	if err != nil {
		return nil, usageError("%v", err)
	}
	return client, nil
}

type versionCommand struct{}

type version struct {
	Version  string `json:"version"`
	Go       string `json:"go"`
	Platform string `json:"platform"`
}

// build goes by what Go records: a tag, or else the date and hash of the commit.
func build() version {
	v := version{"(devel)", runtime.Version(), runtime.GOOS + "/" + runtime.GOARCH}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		v.Version = info.Main.Version
	}
	return v
}

func (v version) String() string {
	return fmt.Sprintf("tollgate %s %s %s", v.Version, v.Go, v.Platform)
}

func (versionCommand) Run(t *terminal) error { return t.result(build(), "%s\n", build()) }
