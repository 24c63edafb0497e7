//go:build !amd64 && !386 && !s390x && !wasm && !arm64

package mem

import "sync/atomic"

// LoadAfter loads word after the caller's earlier plain loads.
//
// Go has no load fence, but a read-modify-write is a release, and so follows
// every earlier load. A writer that locks the cell after it synchronizes with
// it; one that locked before shows in the result. The price is that readers of
// one cell share its cache line as writers would.
func LoadAfter(word *atomic.Uint64) uint64 { return word.Add(0) }
