package oidc

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"

	gooidc "github.com/coreos/go-oidc/v3/oidc"
	"github.com/go-jose/go-jose/v4"
)

// The library's own key set trusts a withdrawn key for ever, calls the provider for every forged
// token, and reports an outage as a bad signature. So the keys are held here.
const (
	// freshFor is how long a withdrawn key can still work.
	freshFor = 10 * time.Minute
	// quietFor follows a fetch that did not bring the key of the token that caused it.
	quietFor     = 10 * time.Second
	fetchTimeout = 4 * time.Second
	largestSet   = 1 << 20
)

// asymmetric leaves out "none" and the algorithms with a shared secret, whatever a provider lists.
var asymmetric = []string{gooidc.RS256, gooidc.RS384, gooidc.RS512, gooidc.PS256, gooidc.PS384, gooidc.PS512, gooidc.ES256, gooidc.ES384, gooidc.ES512, gooidc.EdDSA}

// signingKeys is what the provider signs with.
type signingKeys struct {
	gooidc.StaticKeySet
	algorithms             []string
	freshUntil, quietUntil time.Time
}

func (k signingKeys) signed(ctx context.Context, token string) bool {
	_, err := k.VerifySignature(ctx, token)
	return err == nil
}

// keysFor returns the keys to judge a token by, fetching them if they are old or did not sign it.
// A failure is not remembered.
func (p *Provider) keysFor(ctx context.Context, token string) (signingKeys, error) {
	ctx, cancel := context.WithTimeout(ctx, fetchTimeout) // before the lock, so that callers do not wait out an outage in turn
	defer cancel()
	p.mu.Lock()
	defer p.mu.Unlock()
	if now := time.Now(); now.Before(p.held.quietUntil) || now.Before(p.held.freshUntil) && p.held.signed(ctx, token) {
		return p.held, nil
	}
	keys, err := p.fetch(ctx)
	if err != nil {
		return signingKeys{}, err
	}
	if keys.freshUntil = time.Now().Add(freshFor); !keys.signed(ctx, token) {
		keys.quietUntil = time.Now().Add(quietFor)
	}
	p.held = keys
	return keys, nil
}

func (p *Provider) fetch(ctx context.Context) (keys signingKeys, err error) {
	client := cmp.Or(p.HTTP, http.DefaultClient)
	provider, err := gooidc.NewProvider(gooidc.ClientContext(ctx, client), p.Issuer)
	if err != nil {
		return keys, fmt.Errorf("discovery: %.500s", err.Error()) // the text may hold a whole error page
	}
	var config gooidc.ProviderConfig
	if err := provider.Claims(&config); err != nil {
		return keys, fmt.Errorf("discovery: %w", err)
	}
	if strings.HasPrefix(p.Issuer, "https:") && !strings.HasPrefix(config.JWKSURL, "https:") {
		return keys, errors.New("discovery: jwks_uri is not an https URL")
	}
	keys.algorithms = slices.DeleteFunc(config.Algorithms, func(name string) bool { return !slices.Contains(asymmetric, name) })
	listed, err := keysAt(ctx, client, config.JWKSURL)
	if err != nil {
		return keys, fmt.Errorf("jwks_uri: %w", err)
	}
	for _, text := range listed {
		var key jose.JSONWebKey
		if key.UnmarshalJSON(text) == nil && key.IsPublic() && key.Use != "enc" { // a kind that is not known spoils no other
			keys.PublicKeys = append(keys.PublicKeys, key.Key)
		}
	}
	if len(keys.PublicKeys) == 0 {
		return keys, errors.New("jwks_uri: there is no signing key")
	}
	return keys, nil
}

func keysAt(ctx context.Context, client *http.Client, url string) ([]json.RawMessage, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Cache-Control", "no-cache")
	response, err := client.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("status %d", response.StatusCode)
	}
	var set struct{ Keys []json.RawMessage }
	err = json.NewDecoder(io.LimitReader(response.Body, largestSet)).Decode(&set)
	return set.Keys, err
}
