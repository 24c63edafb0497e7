package core

import "unsafe"

// prefetchForWrite asks for exclusive ownership of the cache lines at p and q. It is
// in assembly, and is only a hint: it neither faults nor changes memory.
//
//go:noescape
func prefetchForWrite(p, q unsafe.Pointer)
