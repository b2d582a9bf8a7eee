// Package scenarios holds only tests: stories told through the HTTP API, on the real storage code.
package scenarios
