package mem

import "sync/atomic"

// LoadAfter loads word after the caller's earlier plain loads.
//
// An optimistic read needs four orderings. On arm64 they come from:
//
//	reader  word, then payload    the first load of the word is an LDAR
//	reader  payload, then word    DMB ISHLD, here: an LDAR holds back only what follows it
//	writer  lock, then payload    the LDAR of the cell's flags in between, which cannot pass
//	                              the lock's store-release, and which no later store can pass
//	writer  payload, then unlock  the unlock is a store-release
//
// So a reader that saw any of a writer's stores sees its lock, or a later
// version, in the word that it loads here.
func LoadAfter(word *atomic.Uint64) uint64 {
	loadFence()
	return word.Load()
}

// loadFence is DMB ISHLD, in assembly. It touches no memory.
func loadFence()
