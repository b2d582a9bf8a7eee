package lambdahttp

import (
	"context"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/paging"
)

const (
	// WalkMargin is the time left at which a request reads no further page: enough for a slow one, and the reply.
	WalkMargin = 15 * time.Second
	// replyMargin is the time left at which a request gives up, so that it answers before Lambda ends it.
	replyMargin = time.Second
)

// budgeted divides the time that the invocation has.
func budgeted(ctx context.Context) (context.Context, context.CancelFunc) {
	deadline, ok := ctx.Deadline()
	if !ok {
		return ctx, func() {}
	}
	working, stopWorking := context.WithDeadline(ctx, deadline.Add(-replyMargin))
	walking, stopWalking := context.WithDeadline(ctx, deadline.Add(-WalkMargin))
	return paging.StopWalksAt(working, walking.Done()), func() { stopWalking(); stopWorking() }
}
