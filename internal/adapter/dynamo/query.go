package dynamo

import (
	"cmp"
	"context"
	"encoding/base64"
	"fmt"
	"slices"
	"strings"

	"github.com/aws/aws-sdk-go-v2/service/dynamodb"
	"golang.org/x/sync/errgroup"

	"github.com/tollgate-billing/tollgate/internal/rules/paging"
)

// list names a listing across accounts, spread over listShards partitions of the list index.
type list string

const (
	listStores        list = "stores"
	listMerchants     list = "merchants"
	listSubscriptions list = "subscriptions"
	listRequests      list = "requests"
	listDocuments     list = "documents"
	listKeys          list = "keys"

	// listShards may only grow: stored items depend on it.
	listShards = 8
)

// Sort keys are printable ASCII, so these lie before and after all of them.
const (
	lowest  = " "
	highest = "~"
)

// keyRange is an inclusive range of sort keys, read in one direction. Paging narrows it, instead of
// naming a start key, so that it works across shards and while items move.
type keyRange struct {
	from, to   string
	descending bool
}

func ascending(prefix string) keyRange  { return keyRange{from: prefix + lowest, to: prefix + highest} }
func descending(prefix string) keyRange { return keyRange{prefix + lowest, prefix + highest, true} }

// ascendingFrom is ascending, but takes in the prefix itself.
func ascendingFrom(prefix string) keyRange {
	return keyRange{from: cmp.Or(prefix, lowest), to: prefix + highest}
}

// after returns the part of the span that lies beyond a position.
func (s keyRange) after(position string) keyRange {
	if s.descending {
		last := len(position) - 1
		s.to = position[:last] + string(position[last]-1) + highest + highest
	} else {
		s.from = position + lowest
	}
	return s
}

const cursorVersion = "1:"

func cursorAt(position string) paging.Cursor {
	return paging.Cursor(base64.RawURLEncoding.EncodeToString([]byte(cursorVersion + position)))
}

// resume applies a cursor, which must lie inside the span: it can never widen what a caller sees.
func (s keyRange) resume(cursor paging.Cursor) (keyRange, error) {
	const longest = 512
	if cursor == "" {
		return s, nil
	}
	decoded, err := base64.RawURLEncoding.DecodeString(string(cursor))
	position, ours := strings.CutPrefix(string(decoded), cursorVersion)
	unprintable := func(r rune) bool { return r <= ' ' || r >= '~' }
	if err != nil || !ours || len(position) > longest || position < s.from || position > s.to || strings.ContainsFunc(position, unprintable) {
		return s, paging.BadCursor()
	}
	return s.after(position), nil
}

// query reads up to limit items of one partition of the table, or of an index if one is named.
func (t *Table) query(ctx context.Context, i index, partition string, s keyRange, limit int) ([]item, error) {
	var items []item
	for len(items) < limit && s.from <= s.to {
		in := &dynamodb.QueryInput{
			TableName: t.name, Limit: new(int32(min(limit-len(items), 1000))), ScanIndexForward: new(!s.descending), //nolint:gosec // bounded here
			KeyConditionExpression:    new("#p = :p AND #s BETWEEN :from AND :to"),
			ExpressionAttributeNames:  map[string]string{"#p": i.partition, "#s": i.sort},
			ExpressionAttributeValues: item{":p": str(partition), ":from": str(s.from), ":to": str(s.to)},
		}
		if i.name != "" {
			in.IndexName = &i.name
		} else {
			in.ConsistentRead = new(true)
		}
		out, err := read(ctx, t.client.Query, in)
		if err != nil {
			return nil, err
		}
		if items = append(items, out.Items...); len(out.LastEvaluatedKey) == 0 || len(out.Items) == 0 {
			break
		}
		s = s.after(strOf(items[len(items)-1], i.sort))
	}
	return items, nil
}

var primary = index{"", attrPartition, attrSort}

// pageFrom makes a page of items that were read with one to spare.
func pageFrom(items []item, sort string, limit int) ([]item, paging.Cursor) {
	if len(items) <= limit {
		return items, ""
	}
	return items[:limit], cursorAt(strOf(items[limit-1], sort))
}

// pageOf reads a page of records from one partition.
func pageOf[T any](ctx context.Context, t *Table, partition string, s keyRange, request paging.Request) (paging.Page[T], error) {
	s, err := s.resume(request.Cursor)
	if err != nil {
		return paging.Page[T]{}, err
	}
	items, err := t.query(ctx, primary, partition, s, request.Limit+1)
	if err != nil {
		return paging.Page[T]{}, err
	}
	items, next := pageFrom(items, attrSort, request.Limit)
	values := make([]T, len(items))
	for i, it := range items {
		if values[i], err = decode[T](it); err != nil {
			return paging.Page[T]{}, err
		}
	}
	return paging.Page[T]{Items: values, Next: next}, nil
}

// listKeysOf merges the shards of a list into one page of keys.
func (t *Table) listKeysOf(ctx context.Context, l list, s keyRange, request paging.Request) (paging.Page[key], error) {
	s, err := s.resume(request.Cursor)
	if err != nil {
		return paging.Page[key]{}, err
	}
	shards := make([][]item, listShards)
	group, ctx := errgroup.WithContext(ctx)
	for shard := range shards {
		group.Go(func() (err error) {
			shards[shard], err = t.query(ctx, listIndex, fmt.Sprintf("%s#%d", l, shard), s, request.Limit+1)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return paging.Page[key]{}, err
	}
	items := slices.Concat(shards...)
	slices.SortFunc(items, func(a, b item) int { return strings.Compare(strOf(a, listIndex.sort), strOf(b, listIndex.sort)) })
	if s.descending {
		slices.Reverse(items)
	}
	items, next := pageFrom(items, listIndex.sort, request.Limit)
	keys := make([]key, len(items))
	for i, it := range items {
		keys[i] = keyOf(it)
	}
	return paging.Page[key]{Items: keys, Next: next}, nil
}

// listOf reads a page of a list. The index gives only the order: the records are read from the table.
func listOf[T any](ctx context.Context, t *Table, l list, s keyRange, request paging.Request) (paging.Page[T], error) {
	keys, err := t.listKeysOf(ctx, l, s, request)
	if err != nil {
		return paging.Page[T]{}, err
	}
	values, err := getAll[T](ctx, t, keys.Items)
	return paging.Page[T]{Items: values, Next: keys.Next}, err
}
