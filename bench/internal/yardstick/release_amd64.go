//go:build !race

package yardstick

import (
	"sync/atomic"
	"unsafe"
)

// storeRelease stores v after every earlier load and store, but lets later
// loads pass it.
//
// Any aligned store does that on amd64, the compiler keeps stores in program
// order, and an atomic.Uint64 is a uint64 with no other field of any size.
func storeRelease(p *atomic.Uint64, v uint64) { *(*uint64)(unsafe.Pointer(p)) = v }

// clearRelease is storeRelease of zero, for a narrower word.
func clearRelease(p *atomic.Uint32) { *(*uint32)(unsafe.Pointer(p)) = 0 }
