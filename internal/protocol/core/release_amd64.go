//go:build !race

package core

import (
	"sync/atomic"
	"unsafe"
)

// storeRelease stores x after the caller's earlier loads and stores. Unlike an atomic Store, it lets
// later loads go first, and so costs nothing here, where every store is a release. The compiler
// moves no memory access across a store.
func storeRelease(p *atomic.Uint64, x uint64) { *(*uint64)(unsafe.Pointer(p)) = x }
