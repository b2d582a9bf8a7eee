// Command try runs built functions against a local stack. It is behind make invoke and make sam-local.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"

	"github.com/alecthomas/kong"

	"github.com/tollgate-billing/tollgate/internal/checks/deployment"
)

func main() {
	var commands struct {
		Invoke   invoke   `cmd:"" help:"Send a sample event to a function under AWS's runtime emulator."`
		SamLocal samLocal `cmd:"" help:"Serve the API with sam local, which needs Docker."`
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	command := kong.Parse(&commands, kong.BindTo(ctx, (*context.Context)(nil)))
	command.FatalIfErrorf(command.Run())
}

type invoke struct {
	Emulator string `arg:"" type:"existingfile" help:"The aws-lambda-rie program."`
	Binary   string `arg:"" type:"existingfile" help:"The function's binary."`
	Sample   []byte `arg:"" type:"filecontent" help:"A file in events/."`
}

// Run prints the function's log, and then its reply.
func (c invoke) Run(ctx context.Context) error {
	fixture, err := deployment.StartFixture(ctx)
	if err != nil {
		return err
	}
	defer fixture.Close()
	event, err := fixture.Fill(c.Sample)
	if err != nil {
		return err
	}
	emulator := &deployment.Emulator{Path: c.Emulator, Binary: c.Binary, Variables: deployment.Overrides(fixture.App.Settings, fixture.AWSURL), Log: os.Stderr}
	if err := emulator.Start(ctx); err != nil {
		return err
	}
	reply, err := emulator.Invoke(ctx, event)
	emulator.Stop()
	if err == nil {
		fmt.Printf("%s\n", reply)
	}
	return err
}
