package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/smithy-go"

	"github.com/tollgate-billing/tollgate/cmd/tollgate/internal/adminclient"
	"github.com/tollgate-billing/tollgate/internal/adapter/dynamo"
	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
)

type keysCommands struct {
	Create keysCreate `cmd:"" help:"Create a key, which is shown once."`
	List   keysList   `cmd:"" default:"withargs" help:"List the keys, newest first."`
	Revoke keysRevoke `cmd:"" help:"Revoke a key. It stops working within 30 seconds."`
}

type keysCreate struct {
	Role   auth.Role `required:"" enum:"service,admin,admin_viewer" help:"service (for your backend), admin or admin_viewer."`
	Name   string    `help:"What the key is for."`
	Table  string    `placeholder:"NAME" group:"The first key:" help:"Write the key straight to this DynamoDB table, with your AWS credentials."`
	Region string    `placeholder:"NAME" group:"The first key:" help:"The table's Region, in place of AWS_REGION or the profile's."`
	deployment
}

func (keysCreate) Help() string {
	return `Only the key goes to the standard output. A new deployment has no key to ask with, so make its first with --table, whose value is the stack's output TableName.

Examples:

  export TOLLGATE_KEY=$(tollgate keys create --table NAME --role admin)
  tollgate keys create --role service --name backend`
}

func (c keysCreate) Run(ctx context.Context, t *terminal) error {
	if len([]rune(c.Name)) > 100 {
		return usageError("--name must be at most 100 characters")
	}
	create := c.byAPI
	if c.Table != "" {
		create = c.inTable
	}
	key, err := create(ctx)
	if err != nil {
		return err
	}
	if !t.json {
		t.note("Created the %s key %s. It cannot be shown again.", key.Role, key.ID)
	}
	return t.result(key, "%s\n", key.Key)
}

func (c keysCreate) byAPI(ctx context.Context) (view.NewAPIKey, error) {
	client, err := c.client()
	if err != nil {
		return view.NewAPIKey{}, err
	}
	order := map[string]string{"role": string(c.Role), "name": c.Name}
	return adminclient.JSON[view.NewAPIKey](ctx, client, adminclient.Call{Method: http.MethodPost, Path: "/api-keys", Body: order, Once: true})
}

func (c keysCreate) inTable(ctx context.Context) (view.NewAPIKey, error) {
	aws, err := config.LoadDefaultConfig(ctx, config.WithRegion(c.Region))
	if err != nil {
		return view.NewAPIKey{}, fmt.Errorf("the AWS configuration cannot be used: %w", err)
	}
	if aws.Region == "" {
		return view.NewAPIKey{}, usageError("name the table's Region with --region or AWS_REGION")
	}
	// Credentials can take longer to come than the table allows one call.
	if _, err := aws.Credentials.Retrieve(ctx); err != nil {
		return view.NewAPIKey{}, fmt.Errorf("there are no usable AWS credentials; sign in, or set AWS_PROFILE: %w", err)
	}
	keys := auth.Keys{Table: dynamo.New(aws, c.Table)}
	// Listing first keeps a key out of a table that is not Tollgate's, since that lacks the index.
	_, err = keys.Table.APIKeys(ctx, paging.Request{Limit: 1})
	var created view.NewAPIKey
	if err == nil {
		var key auth.Key
		key, created.Key, err = keys.Create(ctx, c.Name, c.Role, "aws:command")
		created.APIKey = view.APIKeyOf(key)
	}
	if refusal, ok := errors.AsType[smithy.APIError](err); ok {
		return created, fmt.Errorf("the table %s in %s cannot be used (%s: %s); give the stack's output TableName, and credentials that may query and write it",
			c.Table, aws.Region, refusal.ErrorCode(), refusal.ErrorMessage())
	} else if err != nil {
		return created, fmt.Errorf("DynamoDB in %s did not answer: %w", aws.Region, cmp.Or(errors.Unwrap(err), err))
	}
	return created, nil
}

type keysList struct{ deployment }

func (c keysList) Run(ctx context.Context, t *terminal) error {
	client, err := c.client()
	if err != nil {
		return err
	}
	keys, rows := []view.APIKey{}, []string{"ID\tROLE\tCREATED\tREVOKED\tNAME"}
	err = adminclient.Each(ctx, client, "/api-keys", paging.MaxLimit, func(key view.APIKey) error {
		revoked := "-"
		if key.RevokedAt != nil {
			revoked = key.RevokedAt.Format(time.DateOnly)
		}
		keys = append(keys, key)
		rows = append(rows, fmt.Sprintf("%s\t%s\t%s\t%s\t%s", key.ID, key.Role, key.CreatedAt.Format(time.DateOnly), revoked, *cmp.Or(key.Name, new("-"))))
		return nil
	})
	if err != nil {
		return err
	}
	return t.result(map[string][]view.APIKey{"items": keys}, "%s", columns(rows))
}

type keysRevoke struct {
	ID string `arg:"" help:"The key's id, as \"keys list\" shows it, or the key itself."`
	deployment
}

func (c keysRevoke) Run(ctx context.Context, t *terminal) error {
	client, err := c.client()
	if err != nil {
		return err
	}
	id, _, _ := strings.Cut(strings.TrimPrefix(c.ID, "tg_"), ".") // a secret must not reach an access log
	key, err := adminclient.JSON[view.APIKey](ctx, client, adminclient.Call{Method: http.MethodDelete, Path: "/api-keys/" + url.PathEscape(id)})
	if err != nil {
		return err
	}
	return t.result(key, "Revoked the %s key %s. It stops working within 30 seconds.\n", key.Role, key.ID)
}

type consoleCommand struct{ deployment }

func (consoleCommand) Help() string {
	return `The link works once, within ten minutes, and gives the role of the key that asked for it.

Examples:

  open "$(tollgate console)"`
}

func (c consoleCommand) Run(ctx context.Context, t *terminal) error {
	client, err := c.client()
	if err != nil {
		return err
	}
	link, err := adminclient.JSON[struct {
		URL       string    `json:"url"`
		ExpiresAt time.Time `json:"expires_at"`
	}](ctx, client, adminclient.Call{Method: http.MethodPost, Path: "/console-links", Body: struct{}{}})
	if err != nil {
		return err
	}
	if !t.json {
		t.note("Open this link to sign in. It works once, until %s.", link.ExpiresAt.Local().Format("15:04 MST"))
	}
	return t.result(link, "%s\n", link.URL)
}
