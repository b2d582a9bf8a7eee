package qicard

import (
	"cmp"
	"context"
	"crypto"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"strings"

	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
)

// Verify implements payment.Gateway. Qi does not sign requestId, which is harmless: the hint
// leads only to a lookup of that request's own payment.
func (g *Gateway) Verify(_ context.Context, header payment.Header, body []byte) (payment.WebhookHint, error) {
	var notice qiPayment
	signature, err := base64.StdEncoding.DecodeString(header.Get("X-Signature"))
	if err != nil || json.Unmarshal(body, &notice) != nil {
		return payment.WebhookHint{}, payment.ErrBadSignature
	}
	digest := sha256.Sum256([]byte(notice.signedText()))
	if rsa.VerifyPKCS1v15(g.key, crypto.SHA256, digest[:], signature) != nil {
		return payment.WebhookHint{}, payment.ErrBadSignature
	}
	if !ident.Valid(notice.RequestID) {
		return payment.WebhookHint{}, nil
	}
	return payment.WebhookHint{Request: notice.RequestID}, nil
}

func (p qiPayment) signedText() string {
	fields := []string{p.PaymentID, threeDecimals(p.Amount), p.Currency, p.CreationDate, p.Status}
	for i, field := range fields {
		fields[i] = cmp.Or(field, "-")
	}
	return strings.Join(fields, "|")
}

// threeDecimals is empty for zero, which Qi signs as absent.
func threeDecimals(amount json.Number) string {
	if strings.Trim(string(amount), "0.") == "" {
		return ""
	}
	whole, fraction, _ := strings.Cut(string(amount), ".")
	fraction = strings.TrimRight(fraction, "0")
	return whole + "." + fraction + strings.Repeat("0", max(0, 3-len(fraction)))
}

// parseKey also takes a key whose line breaks were escaped twice on the way into JSON.
func parseKey(text string) (*rsa.PublicKey, error) {
	text = strings.TrimSpace(strings.ReplaceAll(text, `\n`, "\n"))
	if text == "" {
		return nil, fmt.Errorf("%w: public_key is missing", payment.ErrNotConfigured)
	}
	if block, _ := pem.Decode([]byte(text)); block != nil {
		if key, err := x509.ParsePKCS1PublicKey(block.Bytes); err == nil {
			return key, nil
		}
		parsed, err := x509.ParsePKIXPublicKey(block.Bytes)
		if key, ok := parsed.(*rsa.PublicKey); err == nil && ok {
			return key, nil
		}
	}
	return nil, fmt.Errorf("%w: public_key is not an RSA public key in PEM form", payment.ErrNotConfigured)
}
