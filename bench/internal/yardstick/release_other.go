//go:build !amd64 || race

package yardstick

import "sync/atomic"

// storeRelease stores v after every earlier load and store.
func storeRelease(p *atomic.Uint64, v uint64) { p.Store(v) }

// clearRelease is storeRelease of zero, for a narrower word.
func clearRelease(p *atomic.Uint32) { p.Store(0) }
