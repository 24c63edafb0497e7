//go:build !amd64 || race

package mem

import "sync/atomic"

// StoreRelease stores x after the caller's earlier loads and stores.
func StoreRelease(p *atomic.Uint64, x uint64) { p.Store(x) }
