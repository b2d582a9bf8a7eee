package main

import (
	"context"
	"errors"
	"slices"

	"github.com/tollgate-billing/tollgate/cmd/tollgate/internal/adminclient"
	"github.com/tollgate-billing/tollgate/internal/edge/api/operatorapi"
	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/service/doctor"
)

type doctorCommand struct {
	Strict bool `help:"Exit with 1 for a warning too."`
	deployment
}

func (doctorCommand) Help() string {
	return `It checks the table, the catalog, the keys, the signing secret, the bus, the sweep, each gateway's settings and credentials, and email. It changes nothing, and exits with 1 if a check fails. A key of the role admin_viewer is enough.

Examples:

  tollgate doctor
  tollgate doctor --strict --json`
}

func (c doctorCommand) Run(ctx context.Context, t *terminal) error {
	client, err := c.client()
	if err != nil {
		return err
	}
	client.Waits = client.Waits[:1]
	found, err := adminclient.JSON[operatorapi.Examination](ctx, client, adminclient.Call{Path: "/doctor"})
	if problem, ok := errors.AsType[*view.Problem](err); ok && problem.Code == fault.Unavailable {
		found.Findings = []doctor.Finding{{
			Check: "table", Level: doctor.Failure, Detail: "The admin function answers, but cannot read the table to check your key.",
			Remedy: "Check that the table in the stack's output TableName exists and is not throttled. The admin function's log has the cause.",
		}}
	} else if err != nil {
		return err
	}
	var rows []string
	for _, f := range found.Findings {
		if rows = append(rows, string(f.Level)+"\t"+f.Check+"\t"+f.Detail); f.Remedy != "" {
			rows = append(rows, "\t\t"+f.Remedy)
		}
	}
	failed := slices.ContainsFunc(found.Findings, func(f doctor.Finding) bool { return f.Level == doctor.Failure || c.Strict && f.Level != doctor.OK })
	if err := t.result(found, "%s", columns(rows)); err != nil || !failed {
		return err
	}
	return &failure{Exit: exitFailed}
}
