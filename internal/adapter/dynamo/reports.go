package dynamo

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/dynamodb/types"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
	"github.com/tollgate-billing/tollgate/internal/service/report"
)

const (
	// listArchive takes long-ended subscriptions over from listSubscriptions. A position starts with
	// the plan and the status, so that they can be counted without being read.
	listArchive list = "archive"

	reportPartition = "REPORT"
	prefixSnapshot  = "SNAPSHOT#"
)

var latestTally = key{reportPartition, "LATEST"}

func progressKey(job report.Job) key { return key{reportPartition, "JOB#" + string(job)} }

// walk reads a page of a list's index entries, one shard after another. Unlike a merged listing, it
// reads each entry once. Its cursors are never given to callers of the API.
func (t *Table) walk(ctx context.Context, l list, whole keyRange, request paging.Request) (paging.Page[item], error) {
	number, position, _ := strings.Cut(string(request.Cursor), ":")
	shard, _ := strconv.Atoi(number) // the empty cursor is shard 0
	var got paging.Page[item]
	for ; shard < listShards; shard, position = shard+1, "" {
		s := whole
		if position != "" {
			s = s.after(position)
		}
		items, err := t.query(ctx, listIndex, fmt.Sprintf("%s#%d", l, shard), s, request.Limit-len(got.Items))
		if err != nil {
			return paging.Page[item]{}, err
		}
		if got.Items = append(got.Items, items...); len(got.Items) == request.Limit {
			got.Next = paging.Cursor(fmt.Sprintf("%d:%s", shard, strOf(items[len(items)-1], listIndex.sort)))
			break
		}
	}
	return got, nil
}

// WalkSubscriptions reads the subscriptions that are not archived.
func (t *Table) WalkSubscriptions(ctx context.Context, request paging.Request) (paging.Page[ledger.Stored], error) {
	entries, err := t.walk(ctx, listSubscriptions, ascending(""), request)
	if err != nil {
		return paging.Page[ledger.Stored]{}, err
	}
	targets := make([]ledger.Target, len(entries.Items))
	for i, entry := range entries.Items {
		k := keyOf(entry)
		targets[i] = ledger.Target{Account: accountOf(k), Module: catalog.ModuleCode(strings.TrimPrefix(k.Sort, prefixSubscription))}
	}
	all, err := t.load(ctx, targets, false)
	return paging.Page[ledger.Stored]{Items: all, Next: entries.Next}, err
}

// WalkArchive reads the plan and status of archived subscriptions.
func (t *Table) WalkArchive(ctx context.Context, request paging.Request) (paging.Page[report.Archived], error) {
	entries, err := t.walk(ctx, listArchive, ascending(""), request)
	all := make([]report.Archived, len(entries.Items))
	for i, entry := range entries.Items {
		plan, rest, _ := strings.Cut(strOf(entry, listIndex.sort), "#")
		status, _, _ := strings.Cut(rest, "#")
		all[i] = report.Archived{Plan: catalog.PlanCode(plan), Status: subscription.Status(status)}
	}
	return paging.Page[report.Archived]{Items: all, Next: entries.Next}, err
}

// CountStores counts a page of stores.
func (t *Table) CountStores(ctx context.Context, request paging.Request) (int, paging.Cursor, error) {
	entries, err := t.walk(ctx, listStores, ascending(""), request)
	return len(entries.Items), entries.Next, err
}

// WalkRequests reads the listed upgrade requests that were made in [from, to).
func (t *Table) WalkRequests(ctx context.Context, from, to time.Time, request paging.Request) (paging.Page[subscription.Request], error) {
	entries, err := t.walk(ctx, listRequests, ascending("").between("", from, to), request)
	if err != nil {
		return paging.Page[subscription.Request]{}, err
	}
	keys := make([]key, len(entries.Items))
	for i, entry := range entries.Items {
		keys[i] = keyOf(entry)
	}
	requests, err := getAll[subscription.Request](ctx, t, keys)
	return paging.Page[subscription.Request]{Items: requests, Next: entries.Next}, err
}

// Archive moves a subscription to the archive list. Any commit puts the whole item, and so moves it back.
func (t *Table) Archive(ctx context.Context, s subscription.Subscription) error {
	k := inAccount(s.Account, prefixSubscription, s.Module)
	var e expression
	e.require(attrVersion, "=", num(s.Version))
	e.set(listIndex.partition, str(string(listArchive)+"#"+k.shard(listShards)))
	e.set(listIndex.sort, str(fmt.Sprintf("%s#%s#%s", s.Choice().Plan, s.Status, s.Account)))
	_, err := t.update(ctx, t.updateOf(k, &e), types.ReturnValueNone)
	return ignoreClash(err)
}

// Unlist takes a failed upgrade request out of the list of all requests.
func (t *Table) Unlist(ctx context.Context, r subscription.Request) error {
	k := requestKey(r.ID)
	it, err := t.getItem(ctx, k)
	if err != nil {
		return err
	}
	if stored, err := decode[subscription.Request](it); err != nil || stored.Status != r.Status || stored.Mismatched != r.Mismatched {
		return err
	}
	var e expression
	e.require(attrData, "=", it[attrData]) // a request has no version of its own
	e.remove(listIndex.partition, listIndex.sort)
	_, err = t.update(ctx, t.updateOf(k, &e), types.ReturnValueNone)
	return ignoreClash(err)
}

// LatestTally reads the count of the last snapshot.
func (t *Table) LatestTally(ctx context.Context) (report.Tally, error) {
	return find[report.Tally](ctx, t, latestTally)
}

// Snapshots lists daily snapshots, newest first.
func (t *Table) Snapshots(ctx context.Context, limit int) ([]report.Snapshot, error) {
	got, err := pageOf[report.Snapshot](ctx, t, reportPartition, descending(prefixSnapshot), paging.Request{Limit: limit})
	return got.Items, err
}

// SaveSnapshot stores a day's snapshot, and its tally as the latest.
func (t *Table) SaveSnapshot(ctx context.Context, tally report.Tally, s report.Snapshot) error {
	day := key{reportPartition, prefixSnapshot + s.At.Format(time.DateOnly)}
	return t.transact(ctx, t.putAction(newRecord(latestTally, tally)), t.putAction(newRecord(day, s)))
}

// Progress reads how far a job has come.
func (t *Table) Progress(ctx context.Context, job report.Job) (report.Progress, error) {
	return find[report.Progress](ctx, t, progressKey(job))
}

// SaveProgress stores how far a job has come.
func (t *Table) SaveProgress(ctx context.Context, job report.Job, p report.Progress) error {
	return t.put(ctx, newRecord(progressKey(job), p).versioned(p.Version))
}
