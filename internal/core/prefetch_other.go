//go:build !amd64

package core

import "unsafe"

func prefetchForWrite(_, _ unsafe.Pointer) {}
