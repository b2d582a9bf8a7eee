// Package paging is how every list is read: a limit and an opaque cursor in, items and a cursor out.
package paging

import (
	"cmp"
	"context"
	"strconv"

	"github.com/tollgate-billing/tollgate/internal/rules/fault"
)

// MaxLimit is the largest page.
const MaxLimit = 100

// Cursor marks where a page ended. It is empty before the first page and after the last.
type Cursor string

// Request asks for up to Limit items after Cursor.
type Request struct {
	Limit  int
	Cursor Cursor
}

// Page is one page. It can be short, or even empty, and still have a next one.
type Page[T any] struct {
	Items []T
	Next  Cursor
}

// Reader reads one page of a list.
type Reader[T any] func(context.Context, Request) (Page[T], error)

// Each calls visit for every item of a list, holding one page at a time, until visit returns false.
func Each[T any](ctx context.Context, read Reader[T], visit func(T) bool) error {
	for request := (Request{Limit: MaxLimit}); ; {
		got, err := read(ctx, request)
		if err != nil {
			return err
		}
		for _, item := range got.Items {
			if !visit(item) {
				return nil
			}
		}
		if got.Next == "" {
			return nil
		}
		request.Cursor = got.Next
	}
}

// Fill calls read, which may drop items, until the page is full. It gives up after a bounded amount
// of work or when it is OutOfTime, and then returns a short page with a cursor.
func Fill[T any](ctx context.Context, request Request, read Reader[T]) (Page[T], error) {
	const mostReads = 25
	var filled Page[T]
	for range mostReads {
		got, err := read(ctx, request)
		if err != nil {
			return Page[T]{}, err
		}
		filled.Items, filled.Next = append(filled.Items, got.Items...), got.Next
		request = Request{Limit: request.Limit - len(got.Items), Cursor: got.Next}
		if request.Limit <= 0 || got.Next == "" || OutOfTime(ctx) {
			break
		}
	}
	return filled, nil
}

// Slice pages a list that is held whole.
func Slice[T any](items []T, request Request) (Page[T], error) {
	from, err := strconv.Atoi(cmp.Or(string(request.Cursor), "0"))
	if err != nil || from < 0 || from > len(items) {
		return Page[T]{}, BadCursor()
	}
	if to := from + request.Limit; to < len(items) {
		return Page[T]{items[from:to], Cursor(strconv.Itoa(to))}, nil
	}
	return Page[T]{Items: items[from:]}, nil
}

// BadCursor refuses a cursor that is malformed, or belongs to another list.
func BadCursor() error {
	return fault.Invalid("cursor", "is not one that this list gave out; start again without it")
}
