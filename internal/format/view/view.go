// Package view holds the JSON shapes of the API and of the bus. They are the public contract: a field
// may be added, but never renamed or removed. What is absent is null, and a list is never null.
package view

import (
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/paging"
)

// List is one page. It can be short, or even empty, and still have a next one.
type List[T any] struct {
	Items      []T            `json:"items"`
	NextCursor *paging.Cursor `json:"next_cursor"`
}

// ListOf presents a page.
func ListOf[T, V any](p paging.Page[T], present func(T) V) List[V] {
	return List[V]{Items: Each(p.Items, present), NextCursor: OrNull(p.Next)}
}

// Each presents every item, and never returns nil.
func Each[T, V any](items []T, present func(T) V) []V {
	views := make([]V, len(items))
	for i, item := range items {
		views[i] = present(item)
	}
	return views
}

// OrNull is null for the zero value.
func OrNull[T comparable](value T) *T {
	var zero T
	if value == zero {
		return nil
	}
	return &value
}

// Time is null for the zero time.
func Time(t time.Time) *time.Time {
	if t.IsZero() {
		return nil
	}
	return new(t.UTC())
}

func orEmpty[T any](items []T) []T {
	if items == nil {
		return []T{}
	}
	return items
}
