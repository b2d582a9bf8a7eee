package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"time"

	"github.com/tollgate-billing/tollgate/internal/dev/localstack"
	"github.com/tollgate-billing/tollgate/internal/format/catalogfile"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

type devCommand struct {
	Preset  string `xor:"catalog" placeholder:"NAME" help:"A ready-made catalog: ${presets}. By default fulfillment."`
	Catalog string `xor:"catalog" placeholder:"FILE" help:"Your own catalog."`
	encoding
	Addr         string  `default:"127.0.0.1:8080" placeholder:"HOST:PORT" help:"Where to listen, on loopback (127.0.0.1:8080); port 0 picks a free one."`
	Empty        bool    `help:"Add no demo stores."`
	Now          instant `placeholder:"TIME" help:"Start the billing clock at a date or a time, standing still until it is moved."`
	Data         string  `placeholder:"DIR" help:"Keep the table, the keys and the clock between runs."`
	DynamoDB     string  `name:"dynamodb" placeholder:"URL" help:"Use another DynamoDB engine."`
	Table        string  `placeholder:"NAME" help:"The table at that engine (tollgate); it is created if it is missing."`
	KashierCards string  `enum:",token,agreement" default:"" placeholder:"RECIPE" help:"Let Kashier save cards, by token or by agreement."`
	Info         string  `placeholder:"FILE" help:"Once ready, write {url, admin_key, service_key, aws_url} here."`
}

func (devCommand) Help() string {
	return `It needs no AWS account and no network, and runs until Ctrl-C.

Examples:

  tollgate dev
  tollgate dev --catalog catalog.yaml --data .tollgate
  tollgate dev --empty --now 2027-03-01 --addr 127.0.0.1:0 --info stack.json`
}

// instant is a date, which means its start in UTC, or a time.
type instant struct{ at time.Time }

func (i *instant) UnmarshalText(text []byte) (err error) {
	for _, layout := range []string{time.DateOnly, time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateTime, "2006-01-02 15:04"} {
		if i.at, err = time.Parse(layout, string(text)); err == nil && i.at.Year() >= 2000 && i.at.Year() < 9000 {
			return nil
		}
	}
	return fmt.Errorf("%.40q is not a date such as 2027-03-01, or a time such as 2027-03-01T09:30:00Z, from the year 2000 on", text)
}

func (c devCommand) document(t *terminal) (catalog.Document, error) {
	if c.Catalog != "" {
		source, err := c.readCatalog(t, c.Catalog)
		return source.document, err
	}
	document, err := catalogfile.Preset(cmp.Or(c.Preset, "fulfillment"))
	if err != nil {
		return document, usageError("%v", err)
	}
	return document, nil
}

func (c devCommand) Run(ctx context.Context, t *terminal) (err error) {
	options := localstack.Options{
		Addr: c.Addr, KashierCards: c.KashierCards, Now: c.Now.at, Demo: !c.Empty, DataDir: c.Data, DynamoDB: c.DynamoDB, Table: cmp.Or(c.Table, "tollgate"),
		Log: slog.New(slog.NewTextHandler(t.err, nil)),
	}
	if options.Catalog, err = c.document(t); err != nil {
		return err
	}
	stack, err := localstack.Start(ctx, options)
	if op, ok := errors.AsType[*net.OpError](err); ok && op.Op == "listen" {
		return fmt.Errorf("cannot listen on %s (%w); stop what is using it, or pick a free port with --addr 127.0.0.1:0", c.Addr, op.Err)
	} else if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, stack.Close()) }()
	cat, err := stack.App.Catalogs.Current(ctx)
	if err != nil {
		return err
	}
	if err := t.result(stack.Info, "%s", greeting(stack.Info, cat, c.Now.at)); err != nil {
		return err
	}
	if c.Info != "" {
		info, err := json.Marshal(stack.Info)
		if err != nil {
			return err
		}
		if err := t.writeBytes(c.Info, private, append(info, '\n')); err != nil {
			return err
		}
	}
	<-ctx.Done()
	return nil
}
