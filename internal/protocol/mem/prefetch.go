package mem

import "sync/atomic"

// A prefetch asks the processor for cache lines ahead of their use, so that several misses
// overlap. PrefetchRead and PrefetchWrite are only hints: they neither fault nor change memory,
// so any address will do. They do nothing except on amd64.

// Touch loads the word at p, which must be a valid address, and so fetches its cache line.
// Unlike PrefetchRead it costs no call. The load is atomic only so that the compiler keeps it.
func Touch(p Ptr) {
	if !Race {
		(*atomic.Uint32)(p).Load()
	}
}
