package paging

import "context"

type stopKey struct{}

// StopWalksAt returns a context in which walks over pages end early once stop is closed. The context
// itself lives on, so that the page in hand can be finished and answered.
func StopWalksAt(ctx context.Context, stop <-chan struct{}) context.Context {
	return context.WithValue(ctx, stopKey{}, stop)
}

// OutOfTime reports whether a walk should answer with what it has. Ask only after making some
// progress, so that a caller who follows cursors always reaches the end.
func OutOfTime(ctx context.Context) bool {
	stop, _ := ctx.Value(stopKey{}).(<-chan struct{})
	select {
	case <-stop:
		return true
	default:
		return false
	}
}
