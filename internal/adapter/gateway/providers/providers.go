// Package providers lists the gateway adapters and builds them from the deployment's secret.
package providers

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"sync"

	"github.com/tollgate-billing/tollgate/internal/adapter/gateway/kashier"
	"github.com/tollgate-billing/tollgate/internal/adapter/gateway/qicard"
	"github.com/tollgate-billing/tollgate/internal/adapter/gateway/stripe"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
)

var adapters = map[catalog.Provider]builder{
	"kashier": adapter(kashier.New),
	"qicard":  adapter(qicard.New),
	"stripe":  adapter(stripe.New),
}

type builder func(settings []byte, client *http.Client) (payment.Gateway, error)

func adapter[S any, G payment.Gateway](build func(S, *http.Client) (G, error)) builder {
	return func(section []byte, client *http.Client) (payment.Gateway, error) {
		var settings S
		if err := json.Unmarshal(section, &settings); err != nil {
			// The decoder's own message can quote a value.
			if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && wrong.Field != "" {
				return nil, fmt.Errorf("%w: %s must be a JSON %s", payment.ErrNotConfigured, wrong.Field, wrong.Type)
			}
			return nil, fmt.Errorf("%w: its settings must be a JSON object", payment.ErrNotConfigured)
		}
		built, err := build(settings, client)
		if err != nil {
			return nil, err
		}
		return built, nil
	}
}

// Names lists the providers that have an adapter, in alphabetical order.
func Names() []catalog.Provider { return slices.Sorted(maps.Keys(adapters)) }

// Set hands out gateways. It is safe for concurrent use.
type Set struct {
	settings func(context.Context) ([]byte, error)
	client   *http.Client

	mu     sync.Mutex
	secret []byte
	built  map[catalog.Provider]payment.Gateway
}

// New returns a Set that calls settings on every use, so settings should cache. It must return a
// JSON object with one member for each configured provider. A nil client means a default one.
func New(settings func(context.Context) ([]byte, error), client *http.Client) *Set {
	return &Set{settings: settings, client: client, built: map[catalog.Provider]payment.Gateway{}}
}

// Gateway returns a provider's adapter, built on first use and again when the settings change.
// An unknown, absent or incomplete provider gives payment.ErrNotConfigured; an error from reading
// the settings is returned as it is.
func (s *Set) Gateway(ctx context.Context, provider catalog.Provider) (payment.Gateway, error) {
	build, ok := adapters[provider]
	if !ok {
		return nil, fmt.Errorf("%w: %.40q is not one of %v", payment.ErrNotConfigured, provider, Names())
	}
	secret, err := s.settings(ctx)
	if err != nil {
		return nil, err
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	if !bytes.Equal(secret, s.secret) {
		s.secret = bytes.Clone(secret)
		clear(s.built)
	}
	if built, ok := s.built[provider]; ok {
		return built, nil
	}
	settings, err := section(secret, provider)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", provider, err)
	}
	built, err := build(settings, s.client)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", provider, err)
	}
	s.built[provider] = built
	return built, nil
}

func section(secret []byte, provider catalog.Provider) ([]byte, error) {
	var sections map[catalog.Provider]json.RawMessage
	secret = bytes.TrimSpace(bytes.TrimPrefix(secret, []byte("\ufeff")))
	if len(secret) > 0 && json.Unmarshal(secret, &sections) != nil {
		return nil, fmt.Errorf("%w: the gateway secret is not a JSON object", payment.ErrNotConfigured)
	}
	if sections[provider] == nil {
		return nil, fmt.Errorf("%w: the gateway secret has no %q", payment.ErrNotConfigured, provider)
	}
	return sections[provider], nil
}
