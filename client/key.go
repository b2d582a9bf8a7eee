package client

import (
	"context"
	"crypto/rand"
	"fmt"
	"strings"
	"time"
)

const (
	keyHeader = "Idempotency-Key"
	// plainFor is how long the client sends plain keys after a stamped one was refused.
	plainFor = time.Minute
)

// stampedKey is ~ and a UUIDv7. The part of a millisecond goes in too, so that keys sort as they were made.
func stampedKey(now time.Time) string {
	var random [8]byte
	_, _ = rand.Read(random[:]) // it cannot fail
	random[0] = random[0]>>2 | 0x80
	millis, fraction := now.UnixMilli(), int64(now.Nanosecond())%1e6<<12/1e6
	return fmt.Sprintf("~%08x-%04x-7%03x-%x-%x", millis>>16, millis&0xffff, fraction, random[:2], random[2:])
}

func checkKey(key string) error {
	return checkText("idempotency key", strings.TrimPrefix(key, "~"), "/"+idSigns)
}

func (c *Client) stamps() bool {
	until := c.plainUntil.Load()
	return until == nil || time.Now().After(*until)
}

// stopStamping is for a host whose clock is wrong, and for a Tollgate from before stamped keys.
func (c *Client) stopStamping(ctx context.Context, cause error) {
	if c.stamps() {
		c.plainUntil.Store(new(time.Now().Add(plainFor)))
		c.warn(ctx, "a stamped key was refused, so plain keys are sent for a minute, which cost more", "error", cause)
	}
}
