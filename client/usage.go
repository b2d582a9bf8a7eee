package client

import (
	"math"
	"time"
)

// Unlimited is the limit, and what remains, where there is no limit. It compares as more than any use.
const Unlimited int64 = math.MaxInt64

// Usage holds the counts and quotas that a call concerned, by feature.
type Usage map[string]Meter

// Meter is a count or a quota. Current is above Limit where a limit was lowered.
type Meter struct {
	Current, Limit, Remaining int64
	// Reserved is the part of Current that open reservations hold.
	Reserved int64
	// ResetsAt is zero for a count.
	ResetsAt time.Time
}

type usageReply struct {
	Usage []struct {
		Code      string    `json:"code"`
		Limit     *int64    `json:"limit"`
		Current   int64     `json:"current"`
		Reserved  int64     `json:"reserved"`
		Remaining *int64    `json:"remaining"`
		ResetsAt  time.Time `json:"resets_at"`
	} `json:"usage"`
}

func (r usageReply) whole() bool { return r.Usage != nil }

func (r usageReply) usage() Usage {
	if len(r.Usage) == 0 {
		return nil
	}
	usage := make(Usage, len(r.Usage))
	for _, m := range r.Usage {
		usage[m.Code] = Meter{m.Current, orUnlimited(m.Limit), orUnlimited(m.Remaining), m.Reserved, m.ResetsAt}
	}
	return usage
}

func orUnlimited(limit *int64) int64 {
	if limit == nil {
		return Unlimited
	}
	return *limit
}
