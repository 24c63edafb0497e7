//go:build !amd64

package btree

import "unsafe"

func prefetch(unsafe.Pointer, uintptr) {}

func prefetchToWrite(unsafe.Pointer, uintptr) {}
