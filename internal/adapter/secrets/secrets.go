// Package secrets reads Secrets Manager through a short cache.
package secrets

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/secretsmanager"
	"github.com/aws/aws-sdk-go-v2/service/secretsmanager/types"

	"github.com/tollgate-billing/tollgate/internal/rules/fault"
)

// freshFor is how soon a rotated secret takes effect.
const freshFor = 5 * time.Minute

var errUnset = errors.New("the secret is not set")

// Optional is Reader for a secret that may never have been given a value, which then reads as empty.
func Optional(config aws.Config, id string) func(context.Context) ([]byte, error) {
	read := Reader(config, id)
	return func(ctx context.Context) ([]byte, error) {
		value, err := read(ctx)
		if errors.Is(err, errUnset) {
			return nil, nil
		}
		return value, err
	}
}

// Reader returns a function that gives the secret's value. It calls AWS only when first used, and never caches a failure.
func Reader(config aws.Config, id string) func(context.Context) ([]byte, error) {
	var (
		mu     sync.Mutex
		value  []byte
		readAt time.Time
	)
	client := sync.OnceValue(func() *secretsmanager.Client { return secretsmanager.NewFromConfig(config) })
	return func(ctx context.Context) ([]byte, error) {
		mu.Lock()
		defer mu.Unlock()
		if time.Since(readAt) < freshFor {
			return value, nil
		}
		ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
		defer cancel()
		out, err := client().GetSecretValue(ctx, &secretsmanager.GetSecretValueInput{SecretId: &id})
		if _, unset := errors.AsType[*types.ResourceNotFoundException](err); unset || err == nil && aws.ToString(out.SecretString) == "" {
			return nil, fault.Wrap(errUnset, fault.Unavailable, "A secret of this deployment has no value.")
		} else if err != nil {
			return nil, fault.Wrap(err, fault.Unavailable, "A secret of this deployment could not be read; try again.")
		}
		value, readAt = []byte(*out.SecretString), time.Now()
		return value, nil
	}
}
