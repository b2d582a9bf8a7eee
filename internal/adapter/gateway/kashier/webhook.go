package kashier

import (
	"context"
	"crypto/hmac"
	"encoding/hex"
	"encoding/json"
	"net/url"
	"slices"
	"strings"

	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
)

// mustBeSigned guards against a sender's own choice of signatureKeys, which is itself unsigned.
var mustBeSigned = []string{"amount", "currency", "merchantOrderId", "status", "transactionId"}

// Verify implements payment.Gateway.
func (g *Gateway) Verify(_ context.Context, header payment.Header, body []byte) (payment.WebhookHint, error) {
	var notice struct {
		Event string                     `json:"event"`
		Data  map[string]json.RawMessage `json:"data"`
	}
	signature, err := hex.DecodeString(header.Get("X-Kashier-Signature"))
	if err != nil || json.Unmarshal(body, &notice) != nil {
		return payment.WebhookHint{}, payment.ErrBadSignature
	}
	text, ok := signedText(notice.Data)
	if !ok || !hmac.Equal(g.sign(text), signature) {
		return payment.WebhookHint{}, payment.ErrBadSignature
	}
	request, _ := scalar(notice.Data["merchantOrderId"])
	if !ident.Valid(request) {
		return payment.WebhookHint{}, nil
	}
	reversal := slices.Contains([]string{"refund", "partial_refund", "void", "reversal"}, notice.Event)
	hint := payment.WebhookHint{Request: ident.RequestID(request), Reversal: reversal}
	if status, _ := scalar(notice.Data["status"]); reversal && status == "SUCCESS" {
		id, _ := scalar(notice.Data["transactionId"])
		hint.Awaited = payment.RefundID(id)
	}
	return hint, nil
}

// signedText leaves out null values, as Kashier's own plugin does.
func signedText(data map[string]json.RawMessage) (string, bool) {
	var keys []string
	if json.Unmarshal(data["signatureKeys"], &keys) != nil {
		return "", false
	}
	slices.Sort(keys)
	keys = slices.Compact(keys)
	for _, key := range mustBeSigned {
		if _, present := scalar(data[key]); !present || !slices.Contains(keys, key) {
			return "", false
		}
	}
	var pairs []string
	for _, key := range keys {
		if value, present := scalar(data[key]); present {
			pairs = append(pairs, escape(key)+"="+escape(value))
		}
	}
	return strings.Join(pairs, "&"), true
}

// scalar returns a string's value, or the JSON text of anything else but null.
func scalar(raw json.RawMessage) (text string, present bool) {
	if len(raw) == 0 || string(raw) == "null" {
		return "", false
	}
	if json.Unmarshal(raw, &text) != nil {
		text = string(raw)
	}
	return text, true
}

// escape follows RFC 3986, where a space is %20.
func escape(text string) string { return strings.ReplaceAll(url.QueryEscape(text), "+", "%20") }
