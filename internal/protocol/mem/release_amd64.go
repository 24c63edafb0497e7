//go:build !race

package mem

import (
	"sync/atomic"
	"unsafe"
)

// StoreRelease stores x after the caller's earlier loads and stores. Unlike an atomic Store, it lets
// later loads go first, and so costs nothing here, where every store is a release. The compiler
// moves no memory access across a store.
func StoreRelease(p *atomic.Uint64, x uint64) { *(*uint64)(unsafe.Pointer(p)) = x }
