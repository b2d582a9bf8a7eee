package webhook

import (
	"context"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"net/http"
	"strconv"
	"strings"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
)

// Secret is what a receiver verifies with: "whsec_" and 32 random bytes in base 64.
type Secret string

// Sealed is a secret's bytes, encrypted under the signing seed and bound to its endpoint.
type Sealed []byte

var errSeedChanged = errors.New("the deployment's signing seed has changed; rotate this endpoint's secret")

func (h *Service) sealer(ctx context.Context) (cipher.AEAD, error) {
	seed, err := h.Seed(ctx)
	if err != nil {
		return nil, err
	}
	key, err := hkdf.Key(sha256.New, seed, nil, "tollgate webhook secrets", 32)
	if err != nil {
		return nil, err
	}
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithRandomNonce(block)
}

func (h *Service) newSecret(ctx context.Context, id EndpointID) (Secret, Sealed, error) {
	sealer, err := h.sealer(ctx)
	if err != nil {
		return "", nil, err
	}
	key := make([]byte, 32)
	rand.Read(key)
	return Secret("whsec_" + base64.StdEncoding.EncodeToString(key)), sealer.Seal(nil, nil, key, []byte(id)), nil //nolint:gosec // this AEAD makes its own random nonce
}

// sign returns the headers of a message that is sent at a real time, with a signature for each secret in force.
func (e Endpoint) sign(sealer cipher.AEAD, id string, at time.Time, body []byte) (http.Header, error) {
	secrets := []Sealed{e.Secret}
	if at.Before(e.PreviousUntil) {
		secrets = append(secrets, e.Previous)
	}
	var signatures []string
	for _, sealed := range secrets {
		key, err := sealer.Open(nil, nil, sealed, []byte(e.ID))
		if err != nil {
			continue // it was sealed under another seed
		}
		signer, err := standardwebhooks.NewWebhookRaw(key)
		if err != nil {
			return nil, err
		}
		signature, err := signer.Sign(id, at, body)
		if err != nil {
			return nil, err
		}
		signatures = append(signatures, signature)
	}
	if len(signatures) == 0 {
		return nil, errSeedChanged
	}
	header := http.Header{}
	header.Set(standardwebhooks.HeaderWebhookID, id)
	header.Set(standardwebhooks.HeaderWebhookTimestamp, strconv.FormatInt(at.Unix(), 10))
	header.Set(standardwebhooks.HeaderWebhookSignature, strings.Join(signatures, " "))
	return header, nil
}
