package mem

import "sync/atomic"

// LoadAfter loads word after the caller's earlier plain loads.
//
// An optimistic read needs four orderings. On ARMv7 they come from the runtime's 64-bit atomics:
//
//	reader  word, then payload    the DMB ISH that ends the first load of the word
//	reader  payload, then word    the DMB ISH that ends the load whose result is dropped here
//	writer  lock, then payload    the DMB ISH that ends a successful compare-and-swap
//	writer  payload, then unlock  the DMB ISHST before the STREXD of the unlock
//
// An addition of 0, as on other ports, would not do. It loads the word before any barrier, and the
// DMB ISHST before its store orders no load.
//
// On older processors the runtime makes each 64-bit operation under a spin lock. Releasing that has
// a full barrier on both sides, and so gives all four.
func LoadAfter(word *atomic.Uint64) uint64 {
	word.Load()
	return word.Load()
}
