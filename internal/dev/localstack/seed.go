package localstack

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
	"github.com/tollgate-billing/tollgate/internal/service/revisions"
)

// author is the actor of all that the stack itself does.
const author subscription.Actor = "tollgate-dev"

// seed gives the table its catalog, two keys and the demo stores, where it lacks them.
func (s *Stack) seed(ctx context.Context) error {
	var last catalog.Revision
	err := paging.Each(ctx, s.App.Catalogs.Revisions, func(r catalog.Revision) bool {
		last = r
		return r.Author != string(author)
	})
	if err != nil {
		return err
	}
	// An admin's edits stand until the catalog that the stack is started with changes.
	given, _ := json.Marshal(s.options.Catalog)                                //nolint:errchkjson // every catalog marshals
	if seeded, _ := json.Marshal(last.Document); !bytes.Equal(given, seeded) { //nolint:errchkjson // the same
		if _, err := s.App.Catalogs.Save(ctx, revisions.Edit{Author: author, Apply: revisions.Replace(s.options.Catalog)}); err != nil && last.Number > 0 {
			return fmt.Errorf("the table holds a catalog that this one cannot replace; start with that catalog, or with new data: %w", err)
		} else if err != nil {
			return err
		}
	}
	for role, key := range map[auth.Role]*string{auth.Admin: &s.data.AdminKey, auth.Service: &s.data.ServiceKey} {
		if _, unknown := s.App.Keys.Authenticate(ctx, *key); unknown != nil {
			if _, *key, err = s.App.Keys.Create(ctx, "tollgate dev", role, author); err != nil {
				return err
			}
		}
	}
	s.AdminKey, s.ServiceKey = s.data.AdminKey, s.data.ServiceKey
	if err := s.data.keepClock(s.Clock); err != nil || !s.options.Demo || last.Number > 0 {
		return err
	}
	return s.addDemoStores(ctx)
}
