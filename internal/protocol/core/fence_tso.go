//go:build amd64 || 386 || s390x || wasm

package core

// loadAfterPayload loads c's word after the caller's earlier plain loads.
//
// These machines never reorder two loads, and the compiler moves no load across
// an atomic operation.
func (c *Cell) loadAfterPayload() uint64 { return c.word.Load() }
