// Package doctor examines a deployment from the inside, and says how to mend what is wrong. It changes nothing.
package doctor

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
	"github.com/tollgate-billing/tollgate/internal/service/billing"
	"github.com/tollgate-billing/tollgate/internal/service/revisions"
	"github.com/tollgate-billing/tollgate/internal/service/sweep"
)

const (
	// overdue is how long work can wait before something is wrong: the sweep runs each minute.
	overdue = 5 * time.Minute
	// postponed reaches past the longest that the sweep puts failed work off.
	postponed = 35 * time.Minute
	// perShard bounds how much of the due index is read.
	perShard = 200
)

// Level says how a check came out.
type Level string

// The levels. A deployment with only warnings works, but perhaps not as its owner expects.
const (
	OK      Level = "ok"
	Warning Level = "warning"
	Failure Level = "failure"
)

// Finding is the result of one check.
type Finding struct {
	Check  string `json:"check" doc:"table, catalog, keys, signing, bus, sweep, mail, or gateway.NAME."`
	Level  Level  `json:"level" enum:"ok,warning,failure"`
	Detail string `json:"detail"`
	Remedy string `json:"remedy,omitempty" doc:"How to mend it."`
}

// Doctor holds what is examined.
type Doctor struct {
	Catalogs *revisions.Service
	Keys     auth.KeyTable
	Signer   *auth.Signer
	Gateways billing.Gateways
	Index    sweep.Index
	Now      func() time.Time
	MailFrom string
}

// Examine runs every check. One that cannot be made is a failure, and the others still run.
func (d Doctor) Examine(ctx context.Context) []Finding {
	cat, finding := d.catalog(ctx)
	live, keysErr := d.hasServiceKey(ctx)
	due, dueErr := d.due(ctx)
	findings := []Finding{table(keysErr, dueErr), finding}
	if keysErr == nil {
		findings = append(findings, keys(live))
	}
	findings = append(findings, d.signing(ctx))
	if dueErr == nil {
		findings = append(findings, bus(due, d.Now()), lag(due, d.Now()))
	}
	return slices.Concat(findings, d.gateways(ctx, cat), []Finding{d.mail()})
}

func table(listErr, dueErr error) Finding {
	const remedy = "Deploy the stack again, and look for changes made by hand to the table's indexes or the functions' roles. The admin function's log has the cause."
	switch {
	case listErr != nil:
		return Finding{"table", Failure, "The index `list` cannot be read.", remedy}
	case dueErr != nil:
		return Finding{"table", Failure, "The index `due` cannot be read.", remedy}
	}
	return Finding{Check: "table", Level: OK, Detail: "The table and both of its indexes can be read."}
}

func (d Doctor) catalog(ctx context.Context) (*catalog.Catalog, Finding) {
	cat, err := d.Catalogs.Latest(ctx)
	switch {
	case err != nil:
		return nil, Finding{"catalog", Failure, "The catalog cannot be read.", "If a later release wrote it, deploy that release again."}
	case cat == nil:
		return nil, Finding{"catalog", Failure, "No catalog has been saved, so every guard call is refused.", "Run `tollgate catalog init`, edit the file, and run `tollgate catalog apply`."}
	}
	if faults := catalog.Validate(cat.Saved.Document); len(faults) > 0 {
		return cat, Finding{
			"catalog", Warning, fmt.Sprintf("Revision %d works, but this release would not save it: %v", cat.Revision(), fault.InvalidFields(faults...)),
			"Run `tollgate catalog export`, mend what `catalog check` lists, and apply the file.",
		}
	}
	return cat, Finding{Check: "catalog", Level: OK, Detail: fmt.Sprintf("Revision %d, in %s, is valid.", cat.Revision(), cat.Currency)}
}

func (d Doctor) hasServiceKey(ctx context.Context) (found bool, err error) {
	err = paging.Each(ctx, d.Keys.APIKeys, func(k auth.Key) bool {
		found = k.Role == auth.Service && k.RevokedAt.IsZero()
		return !found
	})
	return found, err
}

func keys(live bool) Finding {
	if !live {
		return Finding{"keys", Warning, "There is no service key, so nothing can call the guard.", "Run `tollgate keys create --role service`, and give the key to your backend."}
	}
	return Finding{Check: "keys", Level: OK, Detail: "There is a service key."}
}

func (d Doctor) signing(ctx context.Context) Finding {
	key, err := d.Signer.PublicKey(ctx)
	if err != nil {
		return Finding{
			"signing", Failure, "The signing secret cannot be read or is empty, so no token or sign-in link can be made.",
			"Restore the secret that the stack's output SigningSecretArn names, or give it a new random value.",
		}
	}
	return Finding{Check: "signing", Level: OK, Detail: "Tokens are signed with the key " + key.ID + "."}
}

// due reads the oldest work of each shard, with that which has failed and been put off.
func (d Doctor) due(ctx context.Context) ([]sweep.Work, error) {
	var all []sweep.Work
	for shard := range sweep.Shards {
		work, err := d.Index.Due(ctx, shard, d.Now().Add(postponed), sweep.Position{}, perShard)
		if err != nil {
			return nil, err
		}
		all = append(all, work...)
	}
	return all, nil
}

// bus sends no event of its own, which the host's rules would receive. An event is due from the moment
// that it is stored, so one that is due later has been refused and put off.
func bus(due []sweep.Work, now time.Time) Finding {
	stuck := 0
	for _, work := range due {
		if work.Kind == sweep.Event && (work.DueAt.After(now) || now.Sub(work.DueAt) > overdue) {
			stuck++
		}
	}
	if stuck > 0 {
		return Finding{
			"bus", Failure, fmt.Sprintf("Events are not reaching the bus (at least %d), so email and webhooks wait too.", stuck),
			"Check that the bus in the stack's output BusName exists, and that the functions may call events:PutEvents. The sweep then publishes them all.",
		}
	}
	return Finding{Check: "bus", Level: OK, Detail: "No event is waiting to be published."}
}

// lag leaves out queues, whose work waits on the host's endpoints and on mail.
func lag(due []sweep.Work, now time.Time) Finding {
	var longest time.Duration
	for _, work := range due {
		if work.Queue == "" {
			longest = max(longest, now.Sub(work.DueAt).Truncate(time.Second))
		}
	}
	if longest > overdue {
		return Finding{
			"sweep", Failure, fmt.Sprintf("Work has been due for %s. Access is still right, but renewals and reminders are late.", longest),
			"Check that the sweeper's schedule is enabled and that the function is not throttled, then read its log and the queue SweeperDeadLettersUrl.",
		}
	}
	return Finding{Check: "sweep", Level: OK, Detail: fmt.Sprintf("The sweep is %s behind.", longest)}
}

func (d Doctor) gateways(ctx context.Context, cat *catalog.Catalog) []Finding {
	if cat == nil {
		return nil
	}
	if len(cat.Providers) == 0 {
		return []Finding{{"gateway", Warning, "The catalog names no payment provider, so nothing can be bought.", "List one under `providers` in the catalog."}}
	}
	findings := make([]Finding, len(cat.Providers))
	var group sync.WaitGroup
	for i, provider := range cat.Providers {
		group.Go(func() { findings[i] = d.gateway(ctx, provider) })
	}
	group.Wait()
	return findings
}

// gateway tries the credentials by asking for a payment that does not exist.
func (d Doctor) gateway(ctx context.Context, provider catalog.Provider) Finding {
	name := string(provider)
	check, remedy := "gateway."+name, "Put its settings in the secret that the stack's output GatewaySecretArn names, as docs/gateways/"+name+".md shows. They take effect within five minutes."
	g, err := d.Gateways.Gateway(ctx, provider)
	if errors.Is(err, payment.ErrNotConfigured) {
		return Finding{check, Failure, err.Error() + ".", remedy}
	} else if err != nil {
		return Finding{check, Failure, "The gateway secret cannot be read, or is empty.", remedy}
	}
	switch _, err := g.Lookup(ctx, "upr_doctor", "doctor"); {
	case errors.Is(err, payment.ErrNotConfigured):
		return Finding{check, Failure, "The gateway refused the credentials.", remedy}
	case err != nil && !errors.Is(err, payment.ErrNotFound):
		return Finding{check, Warning, "The settings are complete, but the credentials could not be tried: " + err.Error() + ".", "Check the gateway's status and any base_url in its settings, and run doctor again."}
	}
	mode := "They do not show whether it is in live or test mode."
	if moded, ok := g.(payment.Moded); ok && moded.Mode() != "" {
		mode = "It is in " + string(moded.Mode()) + " mode."
	}
	return Finding{Check: check, Level: OK, Detail: "The settings are complete, and the gateway answers to the credentials. " + mode}
}

func (d Doctor) mail() Finding {
	if d.MailFrom == "" {
		return Finding{"mail", Warning, "Email is off, so stores get no receipts or reminders from Tollgate.", "Deploy with the parameter MailFrom set to an address that is verified in SES."}
	}
	return Finding{Check: "mail", Level: OK, Detail: "Email is sent from " + d.MailFrom + "."}
}
