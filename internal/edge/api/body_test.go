package api_test

import (
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
)

func TestABodyWithAByteOrderMarkOrAnOddInteger(t *testing.T) {
	t.Parallel()
	s := story.Start(t, "fulfillment", "03-01").Register("s1", "")
	s.Guard.Post("/consume", "\ufeff"+`{"feature": "orders"}`+"\r\n").Is(200)
	s.Guard.Post("/consume", `{"feature": "orders", "amount": 2.0}`).Refused(400, "INVALID_REQUEST", "amount: must be a whole number")
	s.Admin.Post("/subscription", `{"plan": "growth", "days": 1e1}`).Refused(400, "INVALID_REQUEST").Has(`{"errors": [{"location": "days"}]}`)
}
