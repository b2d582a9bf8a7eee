// Package simulation checks the three promises under faults. It has only tests: seeded worlds that run
// the real handlers and table code, a linearizability check of the guard, and proof that both can fail.
// docs/promises.md describes them.
package simulation
