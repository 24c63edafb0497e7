//go:build !amd64 || race

package core

import "sync/atomic"

// storeRelease stores x after the caller's earlier loads and stores.
func storeRelease(p *atomic.Uint64, x uint64) { p.Store(x) }
