//go:build amd64 || 386 || s390x || wasm

package mem

import "sync/atomic"

// LoadAfter loads word after the caller's earlier plain loads.
//
// These machines never reorder two loads, and the compiler moves no load across
// an atomic operation.
func LoadAfter(word *atomic.Uint64) uint64 { return word.Load() }
