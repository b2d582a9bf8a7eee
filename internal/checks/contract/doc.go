// Package contract holds the API to its OpenAPI document with outside tools: a fuzzer, and a generator of
// clients. Its tests have the build tag contract; `make test-contract` runs them.
package contract
